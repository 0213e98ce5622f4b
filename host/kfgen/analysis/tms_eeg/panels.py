"""The plots of a TMS-EEG analysis. Each function draws one."""

import numpy as np
from matplotlib.axes import Axes
from mne.viz import plot_topomap

from kfgen.analysis.tms_eeg.clusters import Cluster, ClusterTest
from kfgen.analysis.tms_eeg.conditions import EegResponse, TmsEeg
from kfgen.spatial import positions_2d

_MOST_LABELS = 21
_LEAST_MAPPED = 8


def draw_evoked(result: TmsEeg, response: EegResponse, axes: Axes) -> None:
    evoked = response.evoked.copy().crop(-0.1, 0.4)
    times_ms, uv = 1e3 * evoked.times, 1e6 * evoked.data
    axes.plot(times_ms, uv.T, color="C0", linewidth=0.5)
    largest = int(np.abs(uv).max(axis=1).argmax())
    axes.plot(times_ms, uv[largest], color="C1", linewidth=0.9, label=evoked.ch_names[largest])
    axes.legend(loc="upper left", fontsize=8, frameon=False)
    for cut in result.cut_ms or ():
        axes.axvspan(*cut, color="0.9", linewidth=0)
    axes.set_xlim(times_ms[0], times_ms[-1])
    axes.axvline(0, color="0.5", linewidth=0.8)
    less = f", less {response.sham}" if response.sham else ", with no shams"
    axes.set(title=f"{response.trials} trials{less}", xlabel="ms from the test pulse", ylabel="µV")


def draw_induced(result: TmsEeg, response: EegResponse, axes: Axes) -> None:
    power = np.array(list(response.induced.values())).mean(axis=2)
    top = max(
        np.abs(v.mean(axis=1)).max() for r in result.conditions.values() for v in r.induced.values()
    )
    rows = np.arange(len(power))
    mesh = axes.pcolormesh(1e3 * result.induced_times_s, rows, power, cmap="RdBu_r")
    mesh.set_clim(-top, top)
    axes.figure.colorbar(mesh, label="z")
    axes.set_yticks(rows, [band.replace(" ", "\n") for band in response.induced], size=7)
    axes.set(xlabel="ms from the test pulse")


def draw_coupling(result: TmsEeg, axes: Axes) -> None:
    for name, response in result.conditions.items():
        axes.plot(
            np.mean(list(response.coupling.values()), axis=0), ".-", label=name, linewidth=0.6
        )
    axes.set_xticks(*_channel_ticks(result.channels, 3 * _MOST_LABELS), size=7, rotation=90)
    axes.set(ylabel="Mean vector length")
    axes.legend(fontsize=7, frameon=False)


def draw_test(test: ClusterTest, bands: list[str], channels: list[str], axes: Axes) -> None:
    """Draw the band that holds the largest cluster, or else the largest t."""
    band = int(np.argmax(np.abs(test.t).max(axis=(1, 2))))
    band = bands.index(test.clusters[0].band) if test.clusters else band
    top, rows = max(np.abs(test.t).max(), 4), np.arange(len(channels) + 1) - 0.5
    mesh = axes.pcolormesh(1e3 * test.edges_s, rows, test.t[band].T, cmap="RdBu_r", rasterized=True)
    mesh.set_clim(-top, top)
    axes.figure.colorbar(mesh, label="t")
    axes.set_yticks(*_channel_ticks(channels, _MOST_LABELS), size=7)
    axes.set(title=f"{bands[band]} p = {test.p:.2g}".strip(), xlabel="ms from the test pulse")


def can_map(channels: list[str]) -> bool:
    """Whether enough electrodes have a known place, each a different one."""
    places = positions_2d(channels)
    return len(set(places.values())) == len(places) >= _LEAST_MAPPED


def draw_cluster(cluster: Cluster, channels: list[str], axes: Axes) -> None:
    places = positions_2d(channels)
    t = cluster.t[[channels.index(name) for name in places]]
    image, _ = plot_topomap(
        t,
        np.array(list(places.values())),
        mask=np.isin(list(places), cluster.channels),
        vlim=(-np.abs(t).max(), np.abs(t).max()),
        cmap="RdBu_r",
        sphere=1.0,
        contours=0,
        axes=axes,
        show=False,
    )
    axes.figure.colorbar(image, label="t")
    span = f"{cluster.from_ms:g}-{cluster.to_ms:g} ms"
    axes.set_title(f"{cluster.band} {span}, p = {cluster.p:.2g}".strip())


def _channel_ticks(channels: list[str], most: int) -> tuple[range, list[str]]:
    step = -(-len(channels) // most)
    return range(0, len(channels), step), channels[::step]
