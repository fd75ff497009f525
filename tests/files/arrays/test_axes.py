import numpy as np

FLAGS = "--antennas 16 --chains 4"


def test_arrays_in_any_order_of_axes(same, codes, values):
    frames = codes.swapaxes(1, 2).reshape(-1, 4, 2)
    for array, flags in [
        (values.T, ""),
        (values.swapaxes(1, 2).astype(">c8"), ""),
        (np.asfortranarray(codes), ""),
        (codes / 32768, ""),
        (frames, ""),
        (frames.swapaxes(0, 1) @ [1, 1j] / 32768, ""),
        (np.moveaxis(codes, 3, 0), "--axes iq,beams,chains,snapshots"),
        (np.stack(np.split(values, 2, axis=2)), "--average"),
    ]:
        np.save("rec.npy", array)
        same(f"rec.npy --antennas 16 {flags}")


def test_ambiguous_axes_are_asked_for(cli, values):
    np.save("rec.npy", values[..., :7])
    cli.fails(
        f"estimate rec.npy {FLAGS}", "beams,chains,snapshots or --axes snapshots,chains,beams"
    )
    assert cli.json(f"estimate rec.npy {FLAGS} --axes beams,chains,snapshots")["angles"]
