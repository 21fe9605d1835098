"""Each kind of scene by a rate over draws, the real files by their total, and the board itself.

The limits leave room for a draw or a file to be lost. Only the full board can show a small loss.
"""

import re
import shutil
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

import chirp_fast as cf
from benchmarks import calls, sum_scenes
from studies.scoreboard import changes, judges, labelled, tables
from studies.scoreboard.__main__ import main
from studies.scoreboard.answers import Found, fit, locate
from studies.scoreboard.trials import KINDS, Outcome, failure, replay

#: So many draws, out of so many, must be right with no needless doubt.
SURE = {
    (9, 10): """fit:whole_domain fit:straight_fringes fit:plain_rings fit:slow_fringes
        fit:checkerboard fit:shared_axis fit:hundred_to_one fit:thin_shapes fit:up_to_five
        fit:up_to_five_exact fit:few_in_a_signal fit:with_gaps fit:white_noise fit:coloured_noise
        fit:white_image fit:coloured_image locate:white_noise locate:coloured_noise
        locate:white_image locate:coloured_image fit:two_in_32 fit:close_frequencies
        fit:variable_star fit:nightly_noise fit:dropped_samples""",
    (4, 6): """fit:nine_equal fit:eight_scatterers fit:eight_tones fit:three_in_64
        fit:star_with_no_band fit:star_at_one_hour fit:three_modes fit:star_that_wanders
        fit:swept_source fit:nightly_red_noise
        fit:near_echo locate:near_echo fit:tapered_echo locate:tapered_echo fit:two_tapered
        locate:filtered_packet""",
    (3, 4): """fit:cross_terms fit:faint_cross_term fit:tapered fit:curved_sweep fit:clipped
        locate:faint_pulse locate:fainter_pulse locate:many_pulses locate:lora locate:whistle
        locate:rough locate:voiced locate:notes locate:doppler locate:cut_to_fit
        locate:moving_harmonic locate:rough_syllables fit:eyepiece
        fit:beam fit:hot_pixels fit:aberrated fit:aberrated_closed fit:dark_fringes fit:bead
        fit:cells locate:particles demodulate:cells demodulate:speckled_cells
        demodulate:cells_in_an_aperture demodulate:cells_with_a_reference
        demodulate:modulated_sweep demodulate_steps:stepped_null
        fit_channels:antennas fit_channels:microphones fit_channels:faint_colours""",
    (2, 3): """fit:twelve_in_an_image fit:twenty_equal
        fit:faint_pulse fit:rough fit:voiced fit:notes fit:lit_eyepiece fit:phone_photograph
        fit:mirror_in_halo fit:soft_rim fit:partial_pupil fit:slow_complex_field
        locate:checkerboard locate:pitch_jumps locate:run_up
        locate:twenty_particles follow:michelson_film""",
}
#: So many must be right, though they may be doubted.
HARD = {
    (5, 6): "fit:close_rates",
    (3, 6): """locate:any_length fit:burst fit:fading_and_faint locate:reverberant locate:no_calls
        locate:room_sweep fit:no_fringes fit:particles fit:unequal_noise fit:plate
        fit:diffuse_tail locate:diffuse_tail fit:brief_burst locate:brief_burst""",
    (2, 4): """fit:slow_chirps fit:any_length fit:toneburst fit:pulses locate:pulses fit:sweep
        locate:beeps fit:rings fit:wavefront fit:lobes fit:spoilt fit:pictures fit:shallow_lobes
        fit:cone fit:thon_rings fit:speckled_plate fit:dusty_carrier fit:wrapped_phase
        fit:crossed_grid""",
}
#: Files that do not come out right yet, and are left to the board.
UNSOLVED = {
    *("steep_band.tif", "mirror_null.jpg", "insar_volcano.png"),
    "songs_field",
}


def marks_of(name, draw, folder=None):
    case, answer = replay(name, 0, draw, folder)
    return case.marks(answer)


@pytest.mark.parametrize(
    ("name", "least", "draws", "may_doubt"),
    [
        (name, *rate, table is HARD)
        for table in (SURE, HARD)
        for rate, names in table.items()
        for name in names.split()
    ],
)
def test_a_kind_of_scene_is_right_at_its_rate(name, least, draws, may_doubt):
    marks = (marks_of(name, draw) for draw in range(draws))
    good = (each for each in marks if each["right"][0] and (may_doubt or not each["needless"][0]))
    assert len(list(islice(good, least))) == least


def totals_of(group, folder):
    """On the first file of each kind. The holograms' phases have tests of their own."""
    kinds = [k for k in KINDS.values() if k.group == group and k.find in (fit, locate)]
    outcomes = [Outcome(marks_of(k.name, 0, folder)) for k in kinds if k.scene not in UNSOLVED]
    return lambda column: np.nanmean([outcome.share(column) for outcome in outcomes])


@pytest.mark.parametrize("group", ["real_images", "real_recordings"])
def test_the_real_files_in_total(measurements, group):
    total = totals_of(group, measurements)
    assert total("right") >= 0.87
    assert total("silent") <= 0.07


def test_the_labelled_calls_in_total(measurements):
    total = totals_of("labelled", measurements)
    assert total("overlap") >= 0.78
    assert total("right") >= 0.58
    assert total("pitch") >= 0.85


def test_a_crash_misses_every_label(measurements):
    marks = failure("locate:mice", 0, measurements, "refused").marks
    _, *labels = (measurements / "calls/mice/mouse_1.csv").read_text().splitlines()
    assert marks["right"] == (0, len(labels))


def verdict(marks):
    return {column for column, (count, _) in marks.items() if count}


def test_a_sum_is_right_only_with_its_count_at_the_optimum():
    y, chirps, sigma = sum_scenes.equal_sweeps(np.random.default_rng(0), 2, 256)
    (best,) = fit(y).fits
    first, second = best.components
    near = replace(best, components=(replace(first, A=first.A + 2 * best.stderr[0, 0]), second))
    assert verdict(judges.sum_of_chirps(Found(y, [best]), chirps, sigma)) == {"right"}
    assert verdict(judges.sum_of_chirps(Found(y, [near]), chirps, sigma)) == {"silent"}
    assert "right" not in verdict(judges.sum_of_chirps(fit(y, n_components=3), chirps, sigma))


def test_an_error_that_misses_is_wrong_in_silence():
    case, answer = replay("fit:beam")
    rates, _, center, _ = case.truth
    moved = center + 8 * np.array(answer.patterns[0].center_stderr)
    assert verdict(judges.rings(answer, rates, 0.02, moved)) == {"right"}
    assert verdict(judges.rings(answer, rates, 0.02, moved, is_exact=True)) == {"silent"}


def test_finding_nothing_is_no_doubt():
    found = fit(np.random.default_rng(0).normal(size=300))
    assert verdict(judges.nothing(found)) == {"right"}
    assert verdict(judges.waveforms(found, [np.ones(300)])) == {"silent"}


def test_rows_are_judged_against_calls_and_labels():
    y, (one, two) = calls.rough(np.random.default_rng(0))
    found = locate(y)
    assert verdict(judges.events(found, [one, two], 0.05, 0.03)) == {"right"}
    for truth in [one], [one, two, one._replace(start=25_000)], [one, (two.start, two.track / 2)]:
        assert verdict(judges.events(found, [calls.Call(*each) for each in truth])) == {"silent"}
    marks = labelled.event_marks(found, np.array([(9000, 24_000), (42_000, 45_000), (0, 10)]))
    assert (marks["overlap"], marks["right"]) == ((4, 5), (2, 5))


@pytest.mark.parametrize("change", changes.CHANGES)
def test_a_changed_answer_is_told_from_the_same_one(change):
    y = cf.synthesize((70, 70), [(2, 3, 1.5, 0.005, 0.7, 0.001)], sigma=1, seed=0)
    moved = changes.CHANGES[change](y)
    assert changes.changed(fit(y), fit(moved), change, "sums") == (0, 1)
    assert changes.changed(fit(y), fit(moved[::-1]), change, "sums") == (1, 1)


def test_the_error_of_a_total_is_that_of_a_stratified_sample():
    assert tables.total([np.array([0, 1.0]), np.ones(4)]) == pytest.approx((0.75, 0.25))
    assert tables.total([np.zeros(1), np.ones(1)]) == pytest.approx((0.5, 0.5))


def test_another_checkout_gets_the_same_draws_and_its_crash_does_not_stop_the_run(tmp_path, capsys):
    package = shutil.copytree(Path(cf.__file__).parent, tmp_path / "chirp_fast")
    with (package / "__init__.py").open("a") as source:
        source.write("\ndef fit(y, **options):\n    raise ValueError('refused')\n")
    main(f"--only thin_shapes --draws 2 --seed 5 --workers 1 --against {tmp_path}".split())
    printed = capsys.readouterr().out
    assert "Seed 5." in printed
    assert "| `fit:thin_shapes` | 2 | 100 / 0 |" in printed
    assert "right / crashed; ValueError('refused')" in printed
    assert re.search(r"difference\W+\+100\.0", printed)
