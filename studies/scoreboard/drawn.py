"""The rows of drawn scenes. A new one is a line: its name, its case, and its number of draws."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import skimage.data

from benchmarks import (
    bent_scenes,
    calls,
    drawn_scenes,
    local_scenes,
    optical_scenes,
    pulse_scenes,
    scenes,
    sum_scenes,
)

from . import judges
from .answers import Found, demodulate, fit, locate
from .cases import Case, Kind

Rng = np.random.Generator
Draw = Callable[[Rng], Case]
BOTH = fit, locate
PICTURES = (
    *("astronaut", "brick", "camera", "chelsea", "coffee", "coins", "grass", "gravel"),
    *("hubble_deep_field", "moon", "page", "text"),
)


def _judged(judge: Callable, scene: Callable, **limits: object) -> Draw:
    """For a scene that returns its data, and then the truth as the judge takes it."""

    def case(rng: Rng) -> Case:
        y, *truth = scene(rng)
        return Case(y, judge, *truth, **limits)

    return case


def _using(draw: Draw, **options: object) -> Draw:
    return lambda rng: draw(rng).using(**options)


def _sum(scene: Callable, *args: object) -> Draw:
    return _judged(judges.sum_of_chirps, lambda rng: scene(rng, *args))


def _tapered(count: int, rng: Rng) -> Case:
    y, chirps, _ = sum_scenes.tapered(rng, count)
    return Case(y, judges.shaped_chirps, chirps, np.hanning(len(y)))


def _noise(*args: float) -> Draw:
    return lambda rng: Case(sum_scenes.noise_alone(rng, *args), judges.nothing)


def _waveforms(scene: Callable, share: float = 0.4) -> Draw:
    return _judged(judges.waveforms, lambda rng: scene(rng)[:2], share=share)


def _calls(scene: Callable, ends: float = 0.05, track: float = 0.02, **limits: object) -> Draw:
    return _judged(judges.events, scene, ends=ends, track=track, **limits)


_pulses = partial(_calls, is_linear=True)


def _train(*args: float) -> Draw:
    return _pulses(lambda rng: pulse_scenes.train(rng, *args), 0.15, least=0.95)


def _recorded(draw: Callable, is_linear: bool, rng: Rng) -> Case:
    scene = draw(rng)
    faults = {"has_echoes": scene.has_echoes, "has_hum": scene.has_hum}
    return Case(scene.y, judges.events, scene.calls, 0.3, 0.05, is_linear=is_linear, **faults)


def _clipped(rng: Rng) -> Case:
    def judge(found: Found) -> judges.Marks:
        pairs = [(chirp.beta / rate, chirp.amplitude) for chirp in found.fits[0].components]
        is_right = len(pairs) == 1 and np.allclose(pairs, 1, rtol=0, atol=(0.01, 0.05))
        return judges.marks(is_right, found.is_doubted)

    y, rate = scenes.clipped(rng)
    return Case(y, judge)


def _rings(draw: Callable, rng: Rng) -> Case:
    scene = draw(rng)
    return Case(scene.y, judges.rings, scene.truth[:2], 0.02, scene.center, 1, is_exact=True)


def _spoilt(rng: Rng) -> Case:
    y, rates, center, radius = drawn_scenes.photograph(rng, 600)
    return Case(y, judges.rings, rates, 0.02, center, 0.02 * radius, is_exact=True)


def _thon_rings(rng: Rng) -> Case:
    scene = bent_scenes.power_spectrum(rng)
    return Case(scene.y, judges.rings, np.diff(scene.phase[0], 2)[:2] / 2, 0.03, scene.center, 2)


def _aberrated(is_closed: bool, rng: Rng) -> Case:
    scene = scenes.aberrated(rng, is_closed)
    return Case(scene.y, judges.mirror, scene.pupil, dict(enumerate(scene.zernike()[3:], 4)))


def _dark_fringes(rng: Rng) -> Case:
    scene = bent_scenes.dark_fringes(rng)
    return Case(scene.y, judges.mirror, (*scene.center, 120), {}, 0.03)


def _phase(scene: Callable, **limits: float) -> Draw:
    def case(rng: Rng) -> Case:
        y, phase, *_ = scene(rng)
        return Case(y, judges.phases, [phase], **limits)

    return case


def _object(scene: Callable) -> Draw:
    return _judged(judges.object_on_a_carrier, lambda rng: scene(rng)[:3])


def _dusty_carrier(rng: Rng) -> Case:
    def judge(found: Found) -> judges.Marks:
        is_right = (
            len(found.patterns) == 2
            and judges.has_phase(found.patterns[0], scene.phase, 0.3, 0.9)
            and math.dist(found.patterns[1].center, scene.center) < 2
        )
        return judges.marks(is_right, found.is_doubted)

    scene = bent_scenes.dusty_carrier(rng)
    return Case(scene.y, judge)


def _twenty_particles(rng: Rng) -> Case:
    y, truth = local_scenes.hologram(rng)
    return Case(y, judges.particles, np.array(truth)[:, :2], 0.3)


def _checkerboard(rng: Rng) -> Case:
    squares = (np.indices((240, 300)) // rng.integers(6, 40)).sum(axis=0) % 2
    return Case(rng.normal(squares, 0.03), judges.nothing)


def _picture(rng: Rng) -> Case:
    """One of scikit-image's photographs, which have no fringes, turned or flipped at random."""
    y = getattr(skimage.data, rng.choice(PICTURES))().astype(float)
    y = np.rot90(y @ (0.299, 0.587, 0.114) if y.ndim == 3 else y, rng.integers(4))
    return Case(y[:: rng.choice([1, -1])].copy(), judges.nothing)


def _hologram(draw: Callable, radians: float = 0.1) -> Draw:
    def case(rng: Rng) -> Case:
        y, delay, reference = draw(rng)
        return Case(y, judges.object_phase, delay, radians).using(reference=reference)

    return case


def _rows(group: str, finds: tuple, **rows: tuple[Draw, int]) -> list[Kind]:
    return [Kind(group, scene, find, *row) for scene, row in rows.items() for find in finds]


KINDS = [
    *_rows(
        "sums",
        (fit,),
        whole_domain=(_sum(sum_scenes.whole_domain), 20),
        straight_fringes=(_sum(sum_scenes.straight_fringes), 20),
        plain_rings=(_sum(sum_scenes.plain_rings), 20),
        slow_fringes=(_sum(sum_scenes.slow_fringes), 20),
        checkerboard=(_sum(sum_scenes.checkerboard), 20),
        shared_axis=(_sum(sum_scenes.shared_axis), 20),
        hundred_to_one=(_sum(sum_scenes.hundred_to_one), 20),
        thin_shapes=(_sum(sum_scenes.thin_shapes), 20),
        up_to_five=(_sum(sum_scenes.up_to_five), 20),
        up_to_five_exact=(_sum(sum_scenes.up_to_five, 0.0), 20),
        few_in_a_signal=(_sum(sum_scenes.few_in_a_signal), 40),
        with_gaps=(_sum(sum_scenes.with_gaps), 20),
        cross_terms=(_using(_sum(sum_scenes.cross_terms), cross_term=True), 20),
        faint_cross_term=(_using(_sum(sum_scenes.faint_cross_term), cross_term=True), 20),
        slow_chirps=(_waveforms(drawn_scenes.slow_chirps), 20),
        nine_equal=(_sum(sum_scenes.equal_sweeps, 9, 256), 20),
        twenty_equal=(_sum(sum_scenes.equal_sweeps, 20, 1024), 10),
        eight_scatterers=(_sum(sum_scenes.eight_scatterers), 20),
        eight_tones=(_sum(sum_scenes.eight_tones), 20),
        twelve_in_an_image=(_sum(sum_scenes.twelve_in_an_image), 10),
        close_rates=(_sum(sum_scenes.close_rates), 20),
        close_frequencies=(_sum(sum_scenes.close_frequencies), 20),
        close_frequencies_exact=(_sum(sum_scenes.close_frequencies, 0.0), 20),
        two_in_32=(_sum(sum_scenes.equal_sweeps, 2, 32, float), 40),
        three_in_64=(_sum(sum_scenes.equal_sweeps, 3, 64, float), 40),
        tapered=(partial(_tapered, 1), 40),
        two_tapered=(partial(_tapered, 2), 20),
        white_noise=(_noise(1), 60),
        coloured_noise=(_noise(1, 0.9), 60),
        white_image=(_noise(2), 40),
        coloured_image=(_noise(2, 0.8), 40),
    ),
    *_rows(
        "pulses",
        BOTH,
        pulses=(partial(_recorded, drawn_scenes.pulses, True), 30),
        any_length=(_pulses(pulse_scenes.any_length, 0.3), 20),
        faint_pulse=(_train(100_000, 1, 1000, -5), 10),
        near_echo=(_judged(judges.echoed_pulse, pulse_scenes.near_echo, bins=2), 20),
        tapered_echo=(_judged(judges.echoed_pulse, pulse_scenes.tapered_echo, bins=4), 20),
        diffuse_tail=(_judged(judges.echoed_pulse, pulse_scenes.diffuse_tail), 10),
        brief_burst=(_pulses(pulse_scenes.brief_burst, 0.25, 0.1), 20),
    ),
    *_rows(
        "pulses",
        (fit,),
        sweep=(_waveforms(drawn_scenes.sweep), 20),
        burst=(_waveforms(drawn_scenes.burst), 40),
        toneburst=(_pulses(pulse_scenes.toneburst, 0.35, 0.25), 14),
        curved_sweep=(_waveforms(pulse_scenes.curved_sweep, 0.1), 20),
        fading_and_faint=(_waveforms(pulse_scenes.fading_and_faint, 0.03), 20),
        clipped=(_clipped, 20),
    ),
    *_rows(
        "pulses",
        (locate,),
        fainter_pulse=(_train(100_000, 1, 1000, -10), 20),
        many_pulses=(_train(400_000, 40, 1000, 5), 10),
        lora=(_pulses(calls.lora, 0.15, least=0.75), 10),
        filtered_packet=(_pulses(pulse_scenes.filtered_packet, 0.1, least=0.9), 10),
        white_noise=(_noise(1, 0, 300_000), 40),
        coloured_noise=(_noise(1, 0.9, 300_000), 40),
    ),
    *_rows(
        "calls",
        BOTH,
        calls=(partial(_recorded, drawn_scenes.calls, False), 20),
        no_calls=(_waveforms(drawn_scenes.no_calls), 14),
        whistle=(_calls(calls.whistle), 6),
        rough=(_calls(calls.rough, 0.05, 0.03), 6),
        reverberant=(_calls(calls.reverberant, 0.35, 0.04, has_echoes=True), 6),
        voiced=(_calls(calls.voiced), 6),
        notes=(_calls(calls.notes, 0.1), 6),
        melody=(_calls(calls.melody, 0.1), 6),
        beeps=(_calls(calls.beeps), 6),
        doppler=(_calls(calls.doppler, 0.1, 0.04), 6),
        cut_to_fit=(_calls(calls.cut_to_fit), 6),
        inspiral=(_calls(calls.inspiral, 0.1, 0.05), 6),
    ),
    *_rows(
        "calls",
        (locate,),
        run_up=(_calls(calls.run_up), 4),
        room_sweep=(_calls(calls.room_sweep, 0.1, 0.1, has_echoes=True, is_due=True), 6),
        shallow_crossing=(_calls(calls.shallow_crossing, 0.05, 0.01), 10),
        moving_harmonic=(
            _calls(calls.moving_harmonic, 0.3, 0.08, least=0.9, harmonics=(1, 2, 3)),
            6,
        ),
        loud_second_harmonic=(
            _using(_calls(calls.loud_second_harmonic, 0.1, harmonics=(1, 2)), band=(0.18, 0.31)),
            6,
        ),
        # A contour cannot follow a jump to the sample, so only the rows and their ends are judged.
        pitch_jumps=(_calls(calls.pitch_jumps, 0.1, 0.4, least=0.9), 6),
        rough_syllables=(_calls(calls.rough_syllables, 0.15, least=0.9, is_due=True), 6),
        exact_period=(_calls(calls.exact_period, 0.25, 0.05, least=0.95), 2),
    ),
    *_rows(
        "images",
        (fit,),
        rings=(_waveforms(drawn_scenes.rings), 30),
        wavefront=(_waveforms(drawn_scenes.wavefront), 30),
        lobes=(_waveforms(drawn_scenes.lobes), 30),
        no_fringes=(_waveforms(drawn_scenes.no_fringes), 40),
        pictures=(_picture, 12),
        spoilt=(_spoilt, 20),
        eyepiece=(partial(_rings, scenes.eyepiece), 10),
        lit_eyepiece=(partial(_rings, scenes.lit_eyepiece), 10),
        beam=(partial(_rings, scenes.beam), 10),
        hot_pixels=(partial(_rings, scenes.hot_pixels), 10),
        unequal_noise=(partial(_rings, scenes.unequal_noise), 10),
        phone_photograph=(partial(_rings, scenes.photograph), 4),
        thon_rings=(_thon_rings, 6),
        aberrated=(partial(_aberrated, False), 10),
        aberrated_closed=(partial(_aberrated, True), 10),
        dark_fringes=(_dark_fringes, 10),
        mirror_in_halo=(_judged(judges.mirror, optical_scenes.mirror_in_halo), 6),
        soft_rim=(_judged(judges.mirror, optical_scenes.soft_rim), 10),
        partial_pupil=(_judged(judges.mirror, optical_scenes.partial_pupil), 12),
        slow_complex_field=(_judged(judges.mirror, optical_scenes.slow_complex_field), 6),
        wrapped_phase=(_phase(optical_scenes.wrapped_phase), 10),
        # The grid's product also holds the sum and the difference of its carriers.
        crossed_grid=(_judged(judges.phases, optical_scenes.crossed_grid, spare=2), 6),
        plate=(_phase(bent_scenes.plate), 6),
        speckled_plate=(_phase(bent_scenes.speckled_plate, radians=0.5, cover=0.8), 6),
        shallow_lobes=(_phase(bent_scenes.shallow_lobes), 10),
        cone=(_phase(bent_scenes.cone), 10),
        bead=(_object(bent_scenes.bead), 10),
        cells=(_object(bent_scenes.cells), 6),
        dusty_carrier=(_dusty_carrier, 6),
    ),
    *_rows("images", BOTH, particles=(_waveforms(drawn_scenes.particles), 20)),
    *_rows(
        "images",
        (locate,),
        twenty_particles=(_twenty_particles, 4),
        no_fringes=(_waveforms(drawn_scenes.no_fringes), 20),
        checkerboard=(_checkerboard, 6),
        white_image=(_noise(2, 0, 100_000), 20),
        coloured_image=(_noise(2, 0.8, 100_000), 20),
    ),
    *_rows(
        "demodulation",
        (demodulate,),
        cells=(_hologram(optical_scenes.cells_on_a_carrier), 20),
        speckled_cells=(
            _hologram(partial(optical_scenes.cells_on_a_carrier, speckle=0.25), 0.25),
            20,
        ),
        cells_in_an_aperture=(_hologram(optical_scenes.cells_in_an_aperture), 20),
        cells_with_a_reference=(_hologram(optical_scenes.cells_with_a_reference), 20),
        large_sphere=(_hologram(optical_scenes.large_sphere, 0.15), 20),
        modulated_sweep=(_hologram(optical_scenes.modulated_sweep), 20),
    ),
]
