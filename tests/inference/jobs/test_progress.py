import pytest

from parabayes.inference.jobs import progress


@pytest.mark.parametrize("terminal", [True, False])
def test_a_passing_bar_is_drawn_on_a_terminal_and_leaves_nothing_in_a_log(
    terminal, monkeypatch, capsys
):
    monkeypatch.setenv("TTY_COMPATIBLE", str(int(terminal)))
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_SECONDS_UNSEEN", -1)
    with progress.watched(True):
        assert list(progress.shown(range(3), "replicating", 3)) == [0, 1, 2]
    written = capsys.readouterr().err
    assert "Replicating" in written if terminal else not written
