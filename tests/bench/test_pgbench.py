from georeach_pg.bench.pgbench import _in_the_second_half


def test_the_rate_leaves_out_the_warm_up_and_what_ends_after_the_run():
    ends = [(101, 0), (102, 500_000), (103, 0), (103, 900_000), (104, 200_000)]
    lines = [f"0 {n} 1000000 0 {seconds} {micros}".split() for n, (seconds, micros) in enumerate(ends)]
    assert _in_the_second_half(lines, 4) == 1.5
