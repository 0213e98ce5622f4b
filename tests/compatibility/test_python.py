"""The public names, their arguments, and the attributes of what they return."""

import inspect

import mne

import kfgen
from compatibility.release import (
    STORED,
    TRACKERS,
    assert_kept,
    attributes,
    document,
    recording,
    shape,
)

# These defaults may become None, since tests pin what leaving them out does.
BY_BEHAVIOUR = {
    "fit": {"band", "model", "objective", "reference", "seed", "holdout"},
    "compare": {"band"},
}


def signature(name, function):
    found = {name: ["exists"]}
    for index, (word, each) in enumerate(inspect.signature(function).parameters.items()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            facts = ["exists"]
            word = "*" if each.kind is each.VAR_POSITIONAL else "**"
        else:
            facts = ["required" if each.default is each.empty else "optional"]
            facts += [f"at {index}"] * (each.kind is not each.KEYWORD_ONLY)
            facts += ["by name"] * (each.kind is not each.POSITIONAL_ONLY)
        if word == "methods":
            facts += [f"includes {method}" for method in each.default]
        elif "optional" in facts and word not in BY_BEHAVIOUR.get(name, ()):
            facts.append(f"default {each.default!r}")
        found[f"{name} {word}"] = facts
    return found


def test_names_and_signatures():
    today = {}
    for name in kfgen.__all__:
        value = getattr(kfgen, name)
        today[name] = ["exists"]
        if isinstance(value, type) and issubclass(value, Exception):
            today[name] += [f"is a {base.__name__}" for base in value.__mro__[1:-2]]
        elif callable(value) and name not in ("Simulation", "Tracker"):  # kfgen makes those
            today |= signature(name, value)
        for member in attributes(value) if isinstance(value, type) else ():
            today[f"{name}.{member}"] = ["exists"]
            if inspect.isroutine(method := getattr(value, member)):
                today |= signature(f"{name}.{member}", method)
    today["Device"] += [word for word in ("__enter__", "__exit__") if hasattr(kfgen.Device, word)]
    assert_kept("signatures", today)


def test_what_fit_does_by_default_with_a_recording_from_the_released_device(fitted):
    tracker = kfgen.Tracker.load(fitted)
    settings, device = tracker.settings, tracker.device
    assert (tuple(settings.band_hz), settings.model, settings.seed) == ((8, 13), "bank", 0)
    assert (settings.objective, settings.reference) == ("reference", "fir")
    assert round(tracker.recording.fitted_s / tracker.recording.duration_s, 2) == 0.75
    assert (device.target, device.source, device.rate_hz) == ("teensy41", "ads1299", 250)
    assert tuple(device.inputs) == ("C3",) and tracker.recording.synthetic


def test_protocols_keep_their_settings():
    protocols = {"default": kfgen.Protocol(), "file": kfgen.read_protocol(STORED / "protocol.toml")}
    for name in ("harpull-mu", "gordon-2021", "gordon-2022"):
        protocols[name] = kfgen.read_protocol(name)
    # The one change that is meant: this gate harms theta, so the ready protocol has dropped it.
    assert protocols["gordon-2022"].stability_deg is None
    protocols["gordon-2022"] = protocols["gordon-2022"].replace(stability_deg=90)
    today = {}
    for name, protocol in protocols.items():
        settings = protocol.model_dump()
        today[name] = [f"{key}={value!r}" for key, value in settings.items()]
        today[f"{name} conditions"] = [str([each.name for each in protocol.conditions])]
        assert kfgen.Protocol(**settings).model_dump() == settings
    assert_kept("protocols", today)


def test_attributes_of_results(device_recording):
    tracker, raw = kfgen.Tracker.load(TRACKERS["gates"]), recording(document("gates"))
    run = kfgen.simulate(tracker, raw)
    raw.set_annotations(mne.Annotations(run.trigger_time, 0, "TMS"))
    options = {"sync": "TMS", "unstimulated": True, "responses": STORED / "responses.tsv"}
    analysis = kfgen.analyze(run.events, raw, tracker=tracker, **options)
    raw = kfgen.read_recording(device_recording)
    comparison = kfgen.compare(raw, methods=["echt"])
    assert comparison.methods == kfgen.compare(raw, methods=["echt"], band=(8, 13)).methods
    assert analysis.document()["pulses"] == analysis.pulses
    today = shape("Tracker", kfgen.Tracker.load(TRACKERS["plain"])) | shape(
        "Spatial", kfgen.Spatial(laplacian="C3")
    )
    today |= shape("Simulation", run)
    assert_kept("attributes", today | shape("analyze", analysis) | shape("compare", comparison))
