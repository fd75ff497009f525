import numpy as np

FLAGS = "--antennas 16 --chains 4"


def test_an_ambiguous_variable_is_asked_for(same, cli, values):
    np.savez_compressed("one.npz", x=values, rate=1e6)
    same(f"one.npz {FLAGS}")
    np.savez("two.npz", x=values, y=values[::-1])
    cli.fails(f"estimate two.npz {FLAGS}", r"'x' \(7, 4, 50\), 'y' .*--variable")
    same(f"two.npz {FLAGS} --variable x")
