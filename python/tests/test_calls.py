import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tessera
from tessera._options import KEYWORDS, SWITCHES, with_keywords

ENDLESS = {"manifold": "circle", "alpha": 0.3, "tolerance": 0, "iterations": 10**9}


@pytest.mark.parametrize("name", KEYWORDS)
def test_the_package_has_every_option_of_the_command(command, name):
    options = {flag.replace("-", "_"): value for flag, value in re.findall(r"^  --([\w-]+) ?(\S*)", command(name, "--help"), re.M)}
    assert set(options) == {*KEYWORDS[name], "help", "progress"}
    assert {flag for flag, value in options.items() if not value} == {*SWITCHES & KEYWORDS[name], "help"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": -1}, "^alpha cannot be"),
        ({"mask": np.ones(3)}, "<mask>"),
        ({"mask": ""}, "mask is empty"),
        ({"mask": {}}, "array of numbers"),
        ({"isotropic": "no"}, "True or False"),
        ({"regularizer": "--help"}, "^regularizer cannot be '--help'"),
        ({"regularizer": "--alpha"}, "^regularizer cannot be '--alpha'"),
        ({"regularizer": "tv --alpha 1"}, "^regularizer cannot be 'tv --alpha 1'"),
        ({"inject": "kill@5"}, "^inject needs local_nodes N,"),
        ({"nodes": 2}, r"^nodes needs listen HOST:PORT, .* use local_nodes\.$"),
        ({"labels": "labels.npy"}, r"^labels needs regularizer potts\.$"),
        ({"alpha": -1, "report": "--al"}, "^alpha cannot be"),
        ({"alpha": -1, "dataset": "--alpha"}, "^alpha cannot be"),
        ({"progress": "bar"}, "progress is"),
        ({"scratch": "absent"}, "not a folder"),
    ],
)
def test_refusals_raise_their_message(angles, options, message):
    with pytest.raises(ValueError, match=message):
        tessera.denoise(angles, manifold="circle", **options)


def test_dots_after_a_link_lead_where_the_system_goes(angles):
    Path("disk/run").mkdir(parents=True)
    Path("link").symlink_to("disk/run")
    np.save("disk/in.npy", angles)
    np.save("in.npy", angles[:5])
    tessera.denoise("link/../in.npy", "link/../out.npy", manifold="circle", alpha=0.3, log="link/../run.log")
    assert np.load("disk/out.npy").shape == angles.shape
    assert " coordinator info Iteration " in Path("disk/run.log").read_text()


@pytest.mark.parametrize("name", ["--report.json", "--alpha", "--alpha/a.conf", "try --local-nodes 2/a.conf"])
def test_a_file_that_is_named_like_a_flag_keeps_its_name(angles, name):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("tessera.unheard-of = 1")
    with pytest.raises(ValueError, match=f"^config {re.escape(name)} sets"):
        tessera.denoise(angles, manifold="circle", local_nodes=1, config=name)


@pytest.mark.parametrize(
    ("said", "shown"),
    [
        ("--resume: add --checkpoint-every, or --checkpoint.", "resume: add checkpoint_every, or checkpoint."),
        ("--bvals /a --mask b/dwi.bval has 3 numbers.", "bvals /a --mask b/dwi.bval has 3 numbers."),
        ("See tessera fit --help.", "See help(tessera.fit)."),
    ],
)
def test_flags_become_keywords_beside_punctuation_and_paths(said, shown):
    assert with_keywords(said, ["fit", "/a --mask b/dwi.nii", "/out.nii"]) == shown


def test_the_hint_at_another_command_names_no_flag(repository):
    with pytest.raises(ValueError, match=r"(?s)^tensor_order mrtrix contradicts.*`tessera convert`") as caught:
        tessera.denoise(repository / "samples/phantom.nii.gz", tensor_order="mrtrix")
    assert " --" not in str(caught.value)


def test_a_misspelt_option_is_named(angles):
    with pytest.raises(TypeError, match="Did you mean alpha"):
        tessera.denoise(angles, alpa=0.3)


def test_rounds_go_to_a_callback_and_warnings_are_raised(angles):
    rounds = []
    with pytest.warns(tessera.TesseraWarning, match=r"\. iterations raises it") as caught:
        result = tessera.denoise(angles, manifold="circle", alpha=3, iterations=20, progress=rounds.append)
    assert (rounds[-1].iteration, rounds[-1].energy) == (20, result.report["energy"])
    assert caught[0].filename == __file__


def test_the_bar_fills_and_is_wiped(angles, capsys):
    tessera.denoise(angles, **{**ENDLESS, "iterations": 100}, progress=True)
    assert re.search(r"\[#{24}\] iteration 100, [^\n]*\r +\r", capsys.readouterr().err)


@pytest.mark.skipif(sys.platform != "linux", reason="Reads /proc.")
def test_an_interrupt_stops_the_program_with_a_checkpoint(angles):
    def interrupt(now):
        if now.iteration > 20:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        tessera.denoise(angles, **ENDLESS, checkpoint="ck", checkpoint_every=10**8, progress=interrupt)
    assert Path(f"/proc/self/task/{os.getpid()}/children").read_text() == ""
    assert list(Path("ck").glob("*/manifest.json"))


@pytest.mark.skipif(sys.platform == "win32", reason="Needs process groups.")
def test_ctrl_c_at_a_terminal_counts_once(angles):
    np.save("in.npy", angles)
    call = f"import tessera; tessera.denoise('in.npy', **{ENDLESS}, checkpoint='ck', checkpoint_every=10**8, progress='json')"
    with subprocess.Popen([sys.executable, "-c", call], stderr=subprocess.PIPE, text=True, start_new_session=True) as python:
        next(line for line in python.stderr if re.search(r'"iteration": \d\d', line))
        os.killpg(python.pid, signal.SIGINT)
        assert "KeyboardInterrupt" in python.communicate()[1]
    assert list(Path("ck").glob("*/manifest.json"))
