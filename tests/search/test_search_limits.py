"""The cap on the tables of a search."""

from chirp_fast.exact.search import build_ladder


def test_an_exhaustive_search_for_a_cross_term_keeps_its_tables_under_512_mib():
    rungs = [
        rung for level in build_ladder((2048, 2048), False, True, "exhaustive") for rung in level
    ]
    sizes = [8 * r.lines * r.steps.lags * r.steps.period for r in rungs if r.steps.shears > 1]
    assert max(sizes) <= 1 << 29
