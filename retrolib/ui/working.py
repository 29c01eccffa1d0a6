"""The corner of the screen that shows the jobs under way, and the reports that have arrived."""

from __future__ import annotations

from contextlib import suppress

import streamlit as st

from retrolib.errors import InputError
from retrolib.types import Progress
from retrolib.ui import show
from retrolib.ui.state.jobs import Pending
from retrolib.ui.state.results import Results
from retrolib.ui.state.session import Report, Session
from retrolib.wording.text import literal

SECONDS = 0.7  # between looks at the jobs
REPORTS = {"docx": "Word", "html": "HTML"}


def ask_for_report(session: Session, suffix: str) -> None:
    session.jobs.go_on()
    session.reports[suffix] = Report(session.review if session.peels else session.results, session.setup.title)


def _write(session: Session, suffix: str, report: Report) -> None:
    from retrolib.report import written  # here, so that the first page does not wait for it

    def work(progress: Progress) -> None:
        truth = report.subject.truth if isinstance(report.subject, Results) else None
        report.content = written(report.subject, truth, as_word=suffix == "docx", progress=progress)

    if report.content is not None:
        return
    with suppress(Pending):
        session.jobs.result((suffix, report.token), f"Writing the {REPORTS[suffix]} report", work, lasting=True)


def _stop(session: Session) -> None:
    session.jobs.stop_all()
    session.reports = {suffix: report for suffix, report in session.reports.items() if report.content}


def _close(session: Session, suffix: str) -> None:
    session.reports.pop(suffix, None)


def _progress(session: Session) -> None:
    jobs, was_running = session.jobs, bool(session.jobs.running)

    @st.fragment(run_every=SECONDS if was_running else None)
    def look() -> None:
        running = jobs.running
        if jobs.has_news or (was_running and not running):
            st.rerun()
        with st.container(horizontal=True, vertical_alignment="center", wrap=False, width="content"):
            if running:
                # A job that waits for its parts has no progress of its own, and the newest is the one at work.
                labels = dict.fromkeys(job.label for job in running if job.scope is None or job is running[-1])
                st.progress(running[-1].share, ": ".join(labels), width=330)
                if st.button("Stop", key="stop-jobs"):
                    _stop(session)
                    st.rerun()
            elif jobs.is_paused and jobs.is_awaited and st.button("Stopped. Go on", key="go-on"):
                jobs.go_on()
                st.rerun()

    look()


def strip(session: Session) -> None:
    with st.container(key="working", horizontal=True, vertical_alignment="center", width="content"):
        for suffix, report in list(session.reports.items()):
            try:
                _write(session, suffix, report)
            except InputError as problem:
                show.error(problem)
                del session.reports[suffix]
            if report.content is not None:
                name = f"{show.slug(report.name)}.{suffix}"
                label = f"Download the {REPORTS[suffix]} report"
                st.download_button(label, report.content, name, help=literal(name), on_click="ignore", type="primary")
                st.button("×", f"close-{suffix}", "Close", on_click=_close, args=(session, suffix))
        _progress(session)
