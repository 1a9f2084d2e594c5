"""Pictures on the way to an image. Each draws on Matplotlib axes, new ones by default, and returns them."""

from matplotlib.axes import Axes

from pylops_sc.imaging.migration import DepthSection
from pylops_sc.multiples.streamer.seabed import Seabed
from pylops_sc.qc.trace_plots import axes_or_new, display_clip
from pylops_sc.stacking.semblance import Semblance


def plot_semblance(panel: Semblance, *, ax: Axes | None = None, title: str = "", unit: str | None = None) -> Axes:
    """Draw a velocity spectrum. Picks can be added with ``ax.plot(velocity, time)``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on: ``ax``, or those of a new figure.

    Examples
    --------
    A spectrum, with the true velocities over it.

    >>> line = sc.synthetics.land_line(shots=1, channels=51, samples=200)
    >>> ax = sc.qc.plot_semblance(sc.semblance(line.survey, np.arange(1500, 3000, 50)), unit="m")
    >>> picks = ax.plot(line.velocity.velocity, line.velocity.time)
    >>> ax.get_xlabel()
    'velocity (m/s)'
    """
    ax = axes_or_new(ax)
    ax.pcolormesh(panel.velocities, panel.times, panel.values.T, cmap="magma_r", vmin=0, rasterized=True)
    xlabel = f"velocity ({unit}/s)" if unit else "velocity"
    ax.set(title=title, xlabel=xlabel, ylabel="time (s)", ylim=(panel.times[-1], panel.times[0]))
    return ax


def plot_depth(image: DepthSection, *, ax: Axes | None = None, title: str = "") -> Axes:
    """Draw a depth image in grey.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on: ``ax``, or those of a new figure.

    Examples
    --------
    >>> line = sc.synthetics.land_line(shots=4, channels=9, samples=100)
    >>> image = sc.to_depth(sc.stack(line.survey, line.velocity), line.velocity)
    >>> sc.qc.plot_depth(image, title="stack in depth").get_ylabel()
    'depth (m)'
    """
    ax, clip, unit = axes_or_new(ax), display_clip(image.traces), image.section.geometry.unit
    traces, depths = image.traces.shape
    extent = (0.5, traces + 0.5, (depths - 0.5) * image.dz, -image.dz / 2)
    ax.imshow(image.traces.T, cmap="gray_r", vmin=-clip, vmax=clip, aspect="auto", extent=extent)
    ax.set(title=title, xlabel="trace", ylabel=f"depth ({unit})" if unit else "depth")
    return ax


def plot_seabed(seabed: Seabed, *, ax: Axes | None = None) -> Axes:
    """Draw the seabed's two-way time along the line.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on: ``ax``, or those of a new figure.

    Examples
    --------
    >>> ax = sc.qc.plot_seabed(sc.Seabed(cdp=[10, 20, 30], time=[0.4, 0.5, 0.45]))
    >>> bool(ax.yaxis_inverted())  # time runs downward
    True
    """
    ax = axes_or_new(ax)
    ax.plot(seabed.cdp, seabed.time, ".-")
    ax.set(title="seabed", xlabel="cdp", ylabel="time (s)", ylim=(1.2 * seabed.time.max(), 0))
    return ax
