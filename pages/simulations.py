"""Simulations: the methods marked on made-up patients whose best treatment is known."""

import streamlit as st

from mlitr_core.analysis import Analysis
from mlitr_core.evaluation.value_words import cited_label
from mlitr_core.learners.registry import DEFAULT_METHOD, METHODS, suitable
from mlitr_core.reporting.figures import simulation as figures
from mlitr_core.simulation.catalogue import SCENARIOS, scenario_cohort
from mlitr_core.simulation.experiment import summarise_study
from mlitr_core.simulation.regions import decision_regions
from mlitr_core.simulation.trial import TEST_PATIENTS
from mlitr_core.wording.grammar import counted
from pages.frame import layout, running, screens, state
from pages.frame.display import show_chart, show_table
from pages.frame.markdown import show_error
from pages.frame.server.access import is_demo
from pages.parts.simulations.background import LiveStudy, own_studies

USUAL_METHODS = (DEFAULT_METHOD, "match-gw1-cov", "q-learning")


@st.fragment(run_every=1)
def follow(study: LiveStudy, drawn: int) -> None:
    if study.received != drawn or not study.running:
        st.rerun()
    with st.container(border=True, horizontal=True, vertical_alignment="center", key="simulating"):
        done = f"{len(study.trials)} of {study.draws} draws done."
        running.progress_bar(drawn / (study.draws + 1), done, study.is_queued)
        st.button("Cancel", on_click=study.cancel, key="cancel-simulation")


def study_to_show(study: LiveStudy) -> LiveStudy:
    """A rerun that was stopped gives way to the earlier results. Its own draws can be asked for."""
    if study.running or (earlier := study.best) is None or earlier is study:
        return study
    if study.trials and st.toggle(f"Show the stopped run's {counted(len(study.trials), 'draw')}"):
        return study
    st.caption(
        "The last run did not finish, so these are the earlier results: "
        f"{counted(len(earlier.trials), 'draw')}, with seed {earlier.seed}."
    )
    return earlier


def show_results(study: LiveStudy) -> None:
    rows = study.rows()
    summary = summarise_study(rows)
    with lead:
        layout.finding(*figures.reading(summary))
    show_chart(figures.draws_figure(rows), "Misclassification and value over draws")
    shown = figures.summary_table(summary)
    shown.insert(0, "Method", summary["method"].map(cited_label))
    show_table(summary, "simulation", shown)
    st.caption(
        "Regret is the outcome lost against always choosing the best arm. Published is the "
        "paper's mean misclassification over 400 draws, where it gives one."
    )
    with st.expander("Reproduce this"):
        flags = f"--methods {','.join(study.methods)} --draws {study.draws} --seed {study.seed}"
        st.code(f"mlitr simulate --scenarios {study.scenario} {flags}", None, wrap_lines=True)


layout.header(
    "Simulations", "How often does each method find the best treatment, when it is known?"
)
lead, studies = st.container(), own_studies()
last = next(reversed(studies.values()), None) or LiveStudy("2", USUAL_METHODS, 10, 0)
with st.container(horizontal=True, vertical_alignment="bottom"):
    name = st.selectbox(
        "Scenario",
        SCENARIOS,
        list(SCENARIOS).index(last.scenario),
        format_func=lambda name: f"{name}: {SCENARIOS[name].label}",
        key="scenario",
        persist_state="session",
    )
    run = st.button("Run the simulation", type="primary", icon=":material/play_arrow:")
    send = st.button("Open as a cohort", help="Take one draw through the other screens.")
scenario, results = SCENARIOS[name], st.container()

with st.expander("Settings"):
    chosen = st.multiselect(
        "Methods", METHODS, last.methods, cited_label, key="sim-methods", persist_state="session"
    )
    left, right = st.columns(2)
    most = 10 if is_demo() else 100
    draws = left.number_input(
        "Draws", 1, most, last.draws, key="sim-draws", persist_state="session"
    )
    seed = right.number_input("Seed", 0, value=last.seed, key="sim-seed", persist_state="session")

if send:
    table, design = scenario_cohort(name, seed)
    state.begin(Analysis(table.name, table).with_study(design))
    screens.go_to("Data")

with results:
    methods = suitable(tuple(chosen), scenario.is_timed)
    if run and not methods:
        show_error(f"Under Settings, choose a method that suits a {scenario.kind} outcome.")
    elif run:
        for earlier in list(studies.values()):
            earlier.cancel()
        replaced = studies.pop(name, None)
        new = LiveStudy(name, methods, draws, seed, replaced.best if replaced else None)
        new.start(running.pool())
        studies[name] = new
    study = studies.get(name)
    with st.container():
        if study and study.error:
            show_error(study.error)
        elif study and study.running:
            follow(study, study.received)
        study = study and study_to_show(study)

    regions = (study and study.regions) or state.cached(decision_regions, name, (), seed)
    show_chart(
        state.cached(
            figures.regions_figure, regions, scenario.n_arms, study.methods if study else methods
        ),
        "Decision regions",
    )
    st.caption(
        "The best arm over the two covariates that matter most, with the others at their medians"
        + (
            ", beside what each method learned from the first draw."
            if regions.learned
            else ". A run fills in what each method learns."
        )
    )
    if study and study.trials:
        show_results(study)
    else:
        with lead:
            layout.finding(
                "These patients are made up, so the best treatment for each is known.",
                f"Each method learns from {scenario.patients:,} of them, then chooses among "
                f"{scenario.n_arms} arms for {TEST_PATIENTS:,} more.",
            )

layout.next_step("Data", "analyse a cohort")
