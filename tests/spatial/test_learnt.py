"""SSD, ICA and LCMV on a head whose source is known."""

import logging

import mne
import numpy as np
import pytest
from tools.reproduce.head import BAND, simulate_head
from tools.reproduce.known_source import METHODS, causal_error, offline_error

from kfgen import InputError
from kfgen.reading.recording import read_recording
from kfgen.signals.reference import reference_signal
from kfgen.spatial.filters import choose_filter
from kfgen.spatial.montage import head_sphere, standard_positions
from kfgen.spatial.settings import Spatial


def recovers(head, chosen):
    score = offline_error(head, head.output(chosen))
    return abs(score.bias_deg) < 10 and score.csd_deg < 45


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("method", METHODS)
def test_the_source_is_recovered_better_than_by_any_electrode(method, seed):
    head = simulate_head(seed, alpha_uv=8)
    chosen = head.choose(method=method, near="C3")
    output, electrodes = head.output(chosen), head.raw.get_data() * 1e6
    assert recovers(head, chosen)
    for measure in (offline_error, causal_error):
        best = min(measure(head, uv).csd_deg for uv in electrodes)
        assert measure(head, output).csd_deg < best - 5
    assert chosen.channels[np.argmax(chosen.pattern)] == "C3"
    # Roughly the µV that the source has at its electrode; noise in the output shrinks it.
    rhythm, source = (reference_signal(uv, 200, BAND) for uv in (output, head.source.real))
    assert np.vdot(source, rhythm).real / np.vdot(source, source).real == pytest.approx(1, abs=0.4)


@pytest.mark.parametrize("method", METHODS)
def test_polarity_survives_a_reference_over_the_source(head, method):
    head.raw.set_eeg_reference(["C3"], verbose="error")
    assert abs(offline_error(head, head.output(head.choose(method=method))).bias_deg) < 10


@pytest.mark.parametrize("method", METHODS)
def test_eight_channels_still_beat_the_electrode(head, method):
    chosen = head.choose(method=method, max_channels=8)
    assert len(chosen.channels) == 8
    assert recovers(head, chosen)
    electrode = head.raw.get_data("C3")[0] * 1e6
    assert (
        offline_error(head, head.output(chosen)).csd_deg
        < offline_error(head, electrode).csd_deg - 5
    )


@pytest.mark.parametrize("method", METHODS)
def test_the_held_out_part_is_not_seen(head, method):
    before = head.choose(method=method)
    later = head.raw.n_times // 2
    head.raw[:, later:] = head.raw[:, later:][0][:, ::-1]
    assert head.choose(method=method) == before


def test_pulses_and_gaps_do_not_spoil_the_filter(head):
    rng = np.random.default_rng(0)
    for start in range(500, 10_000, 1500):
        head.raw[:, start] = head.raw[:, start][0] + rng.normal(0, 5e-3, (32, 1))
    head.raw[3, 4400:4450] = np.nan
    chosen = head.choose(method="ssd")
    assert recovers(simulate_head(), chosen)


def test_components_are_listed_and_can_be_chosen(caplog):
    head = simulate_head(alpha_uv=8)
    with caplog.at_level(logging.INFO, "kfgen"):
        strongest = head.choose(method="ssd")
    assert strongest.channels[np.argmax(strongest.pattern)].startswith(("P", "O"))
    assert "component 2" in caplog.text
    assert recovers(head, head.choose(method="ssd", component=2))


def test_ica_prefers_the_rhythm_that_movement_weakens():
    head = simulate_head(alpha_uv=8, task=True)
    chosen = head.choose(method="ica")
    assert "fall in movement" in chosen.description
    assert chosen.channels[np.argmax(chosen.pattern)] == "C3"
    by_snr = head.choose(method="ica", movement=[])
    assert by_snr.channels[np.argmax(by_snr.pattern)].startswith(("P", "O"))


def test_ica_passes_over_occipital_alpha_that_the_cue_weakens():
    head = simulate_head(alpha_uv=8, task=True, cued=True)
    chosen = head.choose(method="ica")
    assert chosen.channels[np.argmax(chosen.pattern)] == "C3"


def test_empty_directions_are_not_offered_as_components(head):
    head.raw.pick(["C3", "FC1", "CP5", "Cz"]).set_eeg_reference(verbose="error")
    with pytest.raises(InputError, match="there are only 3"):
        head.choose(method="ssd", component=4)


def forward_to(channels, *parts):
    info, places = mne.create_info(channels, 200, "eeg"), standard_positions(channels)
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    with mne.use_log_level("error"):
        sphere = mne.make_sphere_model(*head_sphere())
        space = mne.SourceSpaces(
            [mne.setup_volume_source_space(pos=part, sphere=sphere)[0] for part in parts]
        )
        return mne.make_forward_solution(info, None, space, sphere)


def test_dipoles_on_facing_banks_of_a_surface_do_not_cancel(head):
    directions = np.random.default_rng(0).normal(size=(600, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    banks = [
        {"rr": head_sphere()[0] + radius_m * directions, "nn": sign * directions}
        for radius_m, sign in ((0.068, 1), (0.066, -1))
    ]
    forward = forward_to(head.raw.ch_names, *banks)
    # A true surface space takes FreeSurfer files to build.
    for hemisphere in forward["src"]:
        hemisphere["type"] = "surf"
    for radius_mm in (0, 10):
        assert recovers(head, head.choose(method="lcmv", forward=forward, radius_mm=radius_mm))


def test_a_forward_solution_from_a_file_with_other_spellings(head, tmp_path):
    middle, path = head_sphere()[0], tmp_path / "head-fwd.fif"
    forward_to([name.upper() for name in head.raw.ch_names[::-1]], 12.0).save(path, verbose="error")
    assert recovers(head, head.choose(method="lcmv", forward=path))
    under_c3 = tuple(1000 * (middle + 0.72 * (standard_positions(["C3"])["C3"] - middle)))
    region = head.choose(method="lcmv", forward=path, position_mm=under_c3, radius_mm=15)
    assert recovers(head, region)
    with pytest.raises(InputError, match="mm away"):
        head.choose(method="lcmv", forward=path, position_mm=(0, 0, 200))


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"method": "ssd", "component": 99}, "there are only"),
        ({"method": "ssd", "near": "C33"}, "C3"),
        ({"method": "ica", "movement": ["grip"]}, "no annotation 'grip'"),
        ({"method": "lcmv", "position_mm": (0, 0, 200)}, "outside"),
        ({"method": "lcmv", "near": "left"}, "10-05"),
        ({"method": "lcmv", "forward": __file__}, "cannot read an EEG forward solution"),
    ],
)
def test_a_bad_choice_names_its_cure(head, choice, message):
    with pytest.raises(InputError, match=message):
        head.choose(**choice)


def test_too_little_to_learn_from(head):
    with pytest.raises(InputError, match="too short"):
        choose_filter(head.raw, Spatial(method="ssd"), BAND, stop_s=1, max_channels=8, seed=0)
    head.raw.pick(["C3"])
    with pytest.raises(InputError, match="Use --channel"):
        head.choose(method="ssd")


def test_ica_finds_real_mu_by_its_fall_in_movement(data):
    raw = read_recording(data / "eegmmidb" / "S007R04.edf")
    chosen = choose_filter(
        raw, Spatial(method="ica"), (10, 15), stop_s=120, max_channels=128, seed=0
    )
    assert "fall in movement" in chosen.description
    assert chosen.channels[np.argmax(chosen.pattern)].lower().startswith(("c", "fc"))
