from pathlib import Path

from tests.guess.samples import BASE, DIED


def test_the_printed_file_runs_only_once_its_question_is_answered(run):
    BASE.assign(outcome=DIED).to_csv("a.csv", index=False)
    guessed = run("mlitr guess a.csv")
    assert guessed.status == 0
    assert 'Warning: Could not tell which direction is better for "outcome"' in guessed.err
    Path("a.toml").write_text(guessed.out)
    refused = run("mlitr check a.csv --study a.toml")
    assert (refused.status, "better under [outcome]" in refused.err) == (2, True)
    Path("a.toml").write_text(guessed.out.replace('"?"', '"lower"'))
    assert run("mlitr check a.csv --study a.toml").status == 0
