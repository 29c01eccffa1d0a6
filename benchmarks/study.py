"""The whole 2010 study on two threads, beside a fifth of it on one thread and on two.

python benchmarks/study.py
"""

from functools import partial

from _common import medians, peak_megabytes, seconds

from retrolib.studies import run_study, vazquez_study


def main() -> None:
    run_study(vazquez_study(25))
    print(f"The first 50 cases: {seconds(partial(run_study, vazquez_study(50))):.2f} s")
    one, two = medians(*(partial(run_study, vazquez_study(5_000), workers=n) for n in (1, 2)), rounds=3)
    print(f"5,000 cases: {one:.1f} s on one thread, and {two:.1f} s on two: {one / two:.2f} times as fast", flush=True)
    whole = seconds(partial(run_study, vazquez_study(25_000), workers=2))
    print(
        f"25,000 cases on two threads: {whole:.0f} s, {whole / two:.1f} times as long. Peak: {peak_megabytes():.0f} MB"
    )


if __name__ == "__main__":
    main()
