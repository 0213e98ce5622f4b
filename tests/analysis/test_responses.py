"""`kfgen analyze` on tables of responses and coil positions."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from analysis.experiments import make_log, write_table
from kfgen import InputError, analyze
from kfgen.simulation.pulse_table import write_events

LOG = make_log([0, 90, 180, 270] * 12, shams=range(40, 48))
REAL = LOG[:40]
MEPS = 500 * np.exp(0.4 * np.cos(np.radians([event.target_deg - 200 for event in REAL])))
KEPT = [39, 38, *range(1, 37)]


def assert_planted(response, pulses):
    fit = response.regression
    assert (response.pulses, fit.preferred_deg, fit.depth) == pytest.approx(
        (pulses, 200, np.tanh(0.4))
    )


@pytest.mark.parametrize(
    "columns, pulses",
    [
        ({"APB": MEPS}, 40),
        ({"APB": [*MEPS, *[3.0] * 8]}, 40),
        ({"APB": ["n/a", *MEPS[1:]], "note": ["blink", *[""] * 39]}, 39),
        ({"trial": np.add(KEPT, 1), "APB": MEPS[KEPT]}, 38),
        ({"trial": range(40), "APB": MEPS}, 40),
        ({"onset": [round(REAL[n].onset, 2) for n in KEPT], "APB": MEPS[KEPT]}, 38),
    ],
)
def test_rows_find_their_pulses(tmp_path, columns, pulses):
    found = analyze(LOG, responses=write_table(tmp_path / "mep.csv", columns)).responses
    assert list(found) == ["APB"]
    assert_planted(found["APB"], pulses)


def test_a_burst_has_one_response(tmp_path):
    log = make_log([event.target_deg for event in REAL], burst=3)
    result = analyze(log, responses=write_table(tmp_path / "mep.csv", {"APB": MEPS}))
    assert_planted(result.responses["APB"], 40)


def test_the_quantile_keeps_the_strong_rhythm(tmp_path):
    amplitudes = np.array([event.amplitude_uv for event in REAL])
    meps = np.where(amplitudes > np.median(amplitudes), MEPS, 100)
    result = analyze(LOG, responses=write_table(tmp_path / "m.csv", {"APB": meps}), quantile=0.5)
    assert result.least_amplitude_uv == pytest.approx(np.median(amplitudes))
    assert_planted(result.responses["APB"], 20)


@pytest.mark.parametrize(
    "columns, options, cause",
    [
        ({"APB": MEPS[1:]}, {}, "39 trials and the log has 40 real pulses or 48"),
        ({"onset": np.arange(40), "APB": MEPS}, {}, "line 2: the log has no pulse within"),
        ({"trial": [1, *range(1, 41)], "APB": [1, *MEPS]}, {}, "line 3: an earlier row"),
        ({"APB": [*MEPS[:-1], "12o"]}, {}, "line 41: '12o' is not a number"),
        ({"APB": MEPS - 500}, {}, "--linear"),
        ({"APB": MEPS}, {"columns": ["FDI"]}, "It has: 'APB'"),
        ({"APB": MEPS}, {"quantile": 45}, "--quantile is 45"),
        ({"APB": MEPS}, {"sync": "R128"}, "--sync needs a recording"),
    ],
)
def test_mistakes_are_named(tmp_path, columns, options, cause):
    with pytest.raises(InputError, match=cause):
        analyze(LOG, responses=write_table(tmp_path / "mep.csv", columns), **options)


def mapping():
    """Gaussian maps on a 5 mm grid: at the trough wider, and 5 mm further along x."""
    grid = np.mgrid[-35:36:5, -35:36:5].reshape(2, -1).T.astype(float)
    meps = [
        1000 * np.exp(-np.sum((grid - [x, 0]) ** 2, axis=1) / (2 * sd**2))
        for x, sd in ((0, 8), (5, 11))
    ]
    return make_log([0] * len(grid) + [180] * len(grid)), np.tile(grid, (2, 1)), np.hstack(meps)


def test_maps_have_the_planted_area_and_centre_on_a_tilted_scalp(tmp_path):
    log, grid, meps = mapping()
    place = Rotation.from_euler("xyz", [30, -40, 10], degrees=True).as_matrix()[:, :2]
    x, y, z = (grid @ place.T + [-40, 0, 90]).T / 10
    result = analyze(
        log,
        responses=write_table(tmp_path / "mep.csv", {"APB (mV)": meps / 1000}),
        positions=write_table(tmp_path / "coil.csv", {"x (cm)": x, "y (cm)": y, "z (cm)": z}),
    )
    maps = result.responses["APB (mV)"].maps
    for name, shift_mm, sd_mm in (("phase_0", 0, 8), ("phase_180", 5, 11)):
        disc_cm2 = 2 * np.pi * sd_mm**2 / 100
        assert maps[name].area_cm2 == pytest.approx(disc_cm2 * np.log(1000 / 50), rel=0.06)
        assert maps[name].volume == pytest.approx(disc_cm2 * 0.95, rel=0.03)
        centre_mm = place @ [shift_mm, 0] + [-40, 0, 90]
        assert maps[name].centre_of_gravity_mm == pytest.approx(centre_mm, abs=0.1)
        assert maps[name].closed


def test_the_command_prints_json_a_table_and_a_figure(cli, tmp_path):
    log, grid, meps = mapping()
    name = r"$\bad{ <script>"
    write_events(tmp_path / "log.tsv", log)
    write_table(tmp_path / "mep.csv", {"x": grid[:, 0], "y": grid[:, 1], name: meps})
    words = ["analyze", "log.tsv", "--responses", "mep.csv", "--map-threshold", 10]
    code, out, _ = cli(*words, "--json", "--figure", "maps.svg")
    response = json.loads(out)["responses"][name]
    assert code == 0 and response["regression"]["preferred_deg"] is None
    assert [each["closed"] for each in response["maps"].values()] == [True, False]
    assert "<script>" not in (tmp_path / "maps.svg").read_text("utf-8")
    assert f"{response['maps']['phase_180']['area_cm2']:.2f} or more" in cli(*words)[1]
    assert cli("analyze", "log.tsv")[0] == cli(*words, "--figure", "maps.doc")[0] == 2
