import pytest

from hscm.files.storage.text import decode, parse_json


def test_json_that_a_code_page_breaks_names_the_encoding():
    text = '{"note": "\u8868"}'  # whose second byte in Shift JIS is a backslash
    assert parse_json(decode(text.encode("utf-16"))) == {"note": "\u8868"}
    with pytest.raises(ValueError, match="not UTF-8"):
        parse_json(decode(text.encode("cp932")))
