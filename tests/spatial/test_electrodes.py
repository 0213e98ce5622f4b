"""Single electrodes, Laplacians, given weights and the default."""

import mne
import numpy as np
import pytest

from kfgen import InputError
from kfgen.reading.channels.names import canonical_name
from kfgen.reading.recording import read_recording
from kfgen.spatial.filters import choose_filter
from kfgen.spatial.montage import positions_2d
from kfgen.spatial.settings import Spatial

CAP = mne.channels.make_standard_montage("biosemi64").ch_names
TEN_TWENTY = ["Fp1", "F7", "F3", "Fz", "T3", "C3", "Cz", "T5", "P3", "Pz", "O1", "A1"]


def noise(names, rhythm_on=None, flat=()):
    uv = np.random.default_rng(0).normal(0, 5, (len(names), 6000))
    if rhythm_on:
        uv[names.index(rhythm_on)] += 5 * np.cos(2 * np.pi * 10 * np.arange(6000) / 200)
    uv[[names.index(name) for name in flat]] = 0
    return mne.io.RawArray(uv * 1e-6, mne.create_info(names, 200, "eeg"), verbose="error")


def choose(raw, max_channels=128, **choice):
    chosen = choose_filter(
        raw, Spatial(**choice), (8, 13), stop_s=20, max_channels=max_channels, seed=0
    )
    return dict(zip(chosen.channels, chosen.weights, strict=True))


@pytest.mark.parametrize(
    ("names", "centre", "ring"),
    [
        (CAP, "C3", "FC1 FC5 CP1 CP5"),
        (CAP, "C4", "FC2 FC6 CP2 CP6"),
        (CAP, "Fz", "AF3 AF4 FC1 FC2"),
        (TEN_TWENTY, "C3", "F3 P3 T3 Cz"),
    ],
)
def test_laplacian_takes_the_usual_neighbours(names, centre, ring):
    expected = {centre: 1.0} | dict.fromkeys(ring.split(), -0.25)
    assert choose(noise(names), laplacian=centre.lower()) == expected


def test_laplacian_passes_over_a_dead_neighbour():
    weights = choose(noise(CAP, flat=["FC1"]), laplacian="C3")
    assert "FC1" not in weights
    assert len(weights) == 5
    assert sum(weights.values()) == pytest.approx(0)


def test_laplacian_at_the_rim_warns(caplog):
    choose(noise(TEN_TWENTY), laplacian="T7")
    assert "do not surround T3" in caplog.text


def test_laplacian_uses_stored_positions_for_other_names():
    montage = mne.channels.make_standard_montage("GSN-HydroCel-32")
    raw = noise(montage.ch_names).set_montage(montage)
    places = {entry["ch_name"]: entry["loc"][:3] for entry in raw.info["chs"]}
    centre, *ring = choose(raw, laplacian="E5")
    assert centre == "E5"
    assert len(ring) == 4
    assert np.linalg.norm(np.mean([places[name] for name in ring], axis=0) - places["E5"]) < 0.035


def test_biosemis_lead_c3_is_not_taken_for_the_10_20_electrode():
    montage = mne.channels.make_standard_montage("biosemi128")
    raw = noise(montage.ch_names, rhythm_on="A23")
    assert choose(raw) == {"A23": 1.0}
    with pytest.raises(InputError, match="neighbours are unknown"):
        choose(raw, laplacian="C3")
    assert choose(raw.set_montage(montage)) == {"A23": 1.0}


def test_average_reference_is_mnes():
    raw = noise(TEN_TWENTY)
    weights = choose(raw, channel="C3", average_reference=True)
    output = np.array(list(weights.values())) @ raw.get_data(list(weights))
    expected = raw.set_eeg_reference(verbose="error").get_data("C3")[0]
    np.testing.assert_allclose(output, expected, atol=1e-15)


def test_default_is_the_only_channel_then_c3_then_the_strongest_rhythm():
    assert choose(noise(["X"])) == {"X": 1.0}
    assert choose(noise(CAP, "O1")) == choose(noise(CAP), laplacian="C3")
    assert choose(noise(CAP, "O1", flat=["C3"])) == {"O1": 1.0}
    assert choose(noise(["C3", "Cz", "F3", "O2"], "O2")) == {"O2": 1.0}


def test_weights_are_matched_averaged_and_inverted(tmp_path):
    raw, path = noise(TEN_TWENTY), tmp_path / "w.csv"
    path.write_text("channel,weight\nc3,3\nT7,-4\nOz,0\n")
    assert choose(raw, weights=path, invert=True) == {"C3": -3, "T3": 4}
    mean = choose(raw, weights=[path, {"Cz": 15}])
    assert mean == pytest.approx({"C3": 3, "T3": -4, "Cz": 5})


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"channel": "C3", "laplacian": "C3"}, "Give one"),
        ({"method": "pca"}, "ssd, ica, lcmv"),
        ({"average_reference": True}, "--channel"),
        ({"channel": "C3", "average_reference": True, "max_channels": 8}, "has 8.*--spatial ssd"),
        ({"method": "ssd", "forward": "x-fwd.fif"}, "--forward needs --spatial lcmv"),
        ({"method": "ica", "component": 0}, "count from 1"),
        ({"method": "lcmv", "radius_mm": float("nan")}, "0 to 30"),
        ({"laplacian": "Pz"}, "flat, railed or marked bad"),
        ({"laplacian": "C3", "max_channels": 2}, "two usable neighbours"),
        ({"weights": {"C3": 0}}, "every weight is zero"),
        ({"weights": {"C3": float("nan")}}, "Give a number"),
        ({"weights": {"T3": 1, "T7": 1}}, "twice"),
        ({"weights": [{"C3": 1}, {"C3": -2}]}, "cancel"),
    ],
)
def test_a_bad_choice_names_its_cure(choice, message):
    with pytest.raises(InputError, match=message):
        choose(noise(TEN_TWENTY, flat=["Pz"]), **choice)


def test_flat_positions_have_the_nose_up():
    flat = positions_2d(["EEG Fpz", "T4", "Cz..", "ECG"])
    assert list(flat) == ["EEG Fpz", "T4", "Cz.."]
    np.testing.assert_allclose(list(flat.values()), [(0, 1), (1, 0), (0, 0)], atol=0.12)


def test_default_on_a_real_cap(data):
    weights = choose(read_recording(data / "eegmmidb" / "S007R04.edf"))
    assert set(map(canonical_name, weights)) == {"c3", "fc1", "fc5", "cp1", "cp5"}
