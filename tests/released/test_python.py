"""Released import paths, arguments, attributes and flags. More may be added; none may go."""


def test_every_import_path_leads_to_the_public_object(released, surface):
    found = {path: surface.look_up(path) for path in released["paths"]}
    for path, value in found.items():
        name = path.partition(":")[2]
        for package in surface.PACKAGES:
            assert found.get(f"{package}:{name}", value) is value or ".reference." in path, path
        if path.partition(":")[0] in surface.PACKAGES and name[:1].isalpha():
            assert name in surface.look_up(path.partition(":")[0]).__all__


def serves(today, then):
    """An argument may gain a default, and a default may become None: chosen by the input."""
    name, _, default = today.partition("=")
    return today == then or (name == then.partition("=")[0] and (name == then or default == "None"))


def test_every_call_still_binds_with_the_same_defaults(released, surface):
    for path, then in released["calls"].items():
        today = surface.arguments(surface.look_up(path))
        count = len(then["positional"])
        assert len(today["positional"]) >= count, path
        assert all(map(serves, today["positional"], then["positional"])), path
        others = today["positional"][count:] + today["keyword"]
        for keyword in then["keyword"]:
            assert any(serves(other, keyword) for other in others), f"{path} lost {keyword}"
        required = {other for other in others if "=" not in other and other[0] != "*"}
        assert required <= set(then["keyword"]), path


def test_returned_objects_keep_their_attributes(released, stored, surface):
    today = surface.attributes(stored / "sweeps.sigmf-meta")
    for kind, names in released["attributes"].items():
        assert set(names) <= set(today[kind]), kind


def test_every_flag_takes_what_it_took(released, surface):
    flags = surface.flags()
    for flag, then in released["flags"].items():
        today = flags[flag]
        assert today["values"] == then["values"], flag
        if today["choices"]:
            assert set(then["choices"] or [None]) <= set(today["choices"]), flag
    commands = {flag.rpartition(" ")[0] for flag in released["flags"]}
    for flag, today in flags.items():
        if today["required"] and flag.rpartition(" ")[0] in commands:
            assert released["flags"][flag]["required"], flag
