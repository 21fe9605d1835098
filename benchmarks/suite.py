"""What asv tracks from commit to commit."""

from functools import partial

import numpy as np

import chirp_fast as cf

from . import errors, everyday, figures, peers
from .workloads import STRONG, extra_bytes, faint, first_fit_seconds, noisy_chirps, ratio_of_times


class _Work:
    """Time and peak memory of `self.work`, which `setup` has already run once."""

    repeat = (3, 10, 3.0)
    warmup_time = 0

    def prepare(self, *args, **options):
        self.work = partial(*args, **options)
        self.work()

    def time_run(self, *_):
        self.work()

    def track_extra_memory(self, *_):
        return extra_bytes(self.work)

    track_extra_memory.unit = "bytes"


class Everyday(_Work):
    params = (list(everyday.ROWS),)
    param_names = ("work",)

    def setup(self, name):
        self.prepare(everyday.work_for(name).run)

    def peakmem_process(self, _):
        self.work()


class EverydayRatios:
    unit = "ratio"

    def track_ffts(self, name):
        work = everyday.work_for(name)
        return ratio_of_times(work.run, partial(peers.floor, work.data), 3)

    track_ffts.params = (
        [name for name in everyday.ROWS if not name.startswith(("1000", "400", "256"))],
    )
    track_ffts.param_names = ("work",)

    def track_masked_over_unmasked(self, name):
        return ratio_of_times(everyday.work_for(name).run, everyday.work_for(everyday.UNMASKED).run)

    track_masked_over_unmasked.params = ([name for name in everyday.ROWS if "masked" in name],)
    track_masked_over_unmasked.param_names = ("work",)


class Tenfold:
    """What ten times the samples cost."""

    params = (list(figures.TENFOLD),)
    param_names = ("data",)
    unit = "ratio"

    def track_time(self, kind):
        return figures.growth(kind)

    def track_memory(self, kind):
        return figures.growth(kind, extra_bytes)


class MeasuredScenes:
    """Each error is in the unit that `errors.SCENES` names."""

    params = (list(errors.SCENES),)
    param_names = ("scene",)
    unit = "error"

    def track_median_error(self, scene):
        return errors.median_error(scene)


class Size(_Work):
    params = ([32, 100, 256, 1024, 4096],)
    param_names = ("side",)

    def setup(self, side):
        self.prepare(cf.fit, noisy_chirps((side, side)), 1)

    def peakmem_process(self, _):
        self.work()


class Reference(_Work):
    params = ([24, 48], [1, 2])
    param_names = ("side", "components")

    def setup(self, side, count):
        self.prepare(
            cf.reference.fit, noisy_chirps((side, side), count), count, method="sequential"
        )

    def peakmem_process(self, *_):
        self.work()


class Published(_Work):
    """The paper's estimator by both compiled searches, on the data of `Reference` and fainter."""

    params = ([24, 48, 100], [1, 2], ["auto", "grid"], ["strong", "faint"])
    param_names = ("side", "components", "search", "strength")

    def setup(self, side, count, search, strength):
        y = noisy_chirps((side, side), count, STRONG if strength == "strong" else faint(side, 60))
        self.prepare(cf.fit, y, count, method="sequential", search=search)


class Count(_Work):
    params = ([1, 5], ["given", "chosen"])
    param_names = ("components", "count")

    def setup(self, count, how):
        self.prepare(cf.fit, noisy_chirps((1024, 1024), count), count if how == "given" else None)


class Strength(_Work):
    params = ([300, 3000, 300_000],)
    param_names = ("E",)

    def setup(self, energy):
        self.prepare(cf.fit, noisy_chirps((256, 256), 1, faint(256, energy)), 1)


class Kind(_Work):
    params = (["1-D", "complex", "masked", "cross term", "sequential"],)
    param_names = ("kind",)

    def setup(self, kind):
        shape = (512 * 512,) if kind == "1-D" else (512, 512)
        cross_term, dtype = kind == "cross term", complex if kind == "complex" else float
        y = noisy_chirps(shape, 1, STRONG, dtype=dtype, cross_term=cross_term)
        mask = np.random.default_rng(0).random(shape) < 0.5 if kind == "masked" else None
        method = kind if kind == "sequential" else "joint"
        self.prepare(cf.fit, y, 1, cross_term=cross_term, mask=mask, method=method)


class Threads(_Work):
    """Pure noise, so that the search runs to all lags."""

    params = ([1, 2],)
    param_names = ("workers",)

    def setup(self, workers):
        self.prepare(cf.fit, noisy_chirps((512, 512), 0), workers=workers)


class Criterion(_Work):
    params = (["fast", "reference"],)
    param_names = ("path",)

    def setup(self, path):
        grid = np.linspace(0, np.pi, 200)
        module = cf if path == "fast" else cf.reference
        self.prepare(module.criterion, noisy_chirps((100, 100)), grid, grid)


class ColdStart:
    unit = "seconds"

    def setup_cache(self):
        return first_fit_seconds()

    def track_no_cache(self, times):
        return times["empty"]

    def track_cached(self, times):
        return times["full"]


class ColdPhotograph(ColdStart):
    def setup_cache(self):
        return first_fit_seconds(figures.photograph())


class Ratios:
    """Speed-ups are tracked as the share of the peer's time, since asv takes a rise for harm."""

    unit = "ratio"

    def track_share_of_reference_time_at_48(self):
        return figures.fit_seconds(48) / figures.reference_seconds(48)

    def track_published_share_of_reference_time_at_48(self, search):
        return figures.published_seconds(48, search) / figures.reference_seconds(48)

    track_published_share_of_reference_time_at_48.params = (["auto", "grid"],)
    track_published_share_of_reference_time_at_48.param_names = ("search",)

    def track_share_of_baseline_time_at_100(self):
        return figures.fit_seconds(100) / figures.baseline_seconds(100)

    def track_ffts_at_1024(self):
        return figures.in_ffts(1024)

    def track_share_of_phase_transform_time(self):
        return 1 / figures.cross_term_speed_up()

    def track_mse_over_bound(self, method):
        return figures.mse_over_bound(method)

    track_mse_over_bound.params = (["joint", "sequential"],)
    track_mse_over_bound.param_names = ("method",)
