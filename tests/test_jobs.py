"""The batch scripts, run here against stand-ins for the batch system."""

import subprocess
from pathlib import Path

import pytest
from helpers import ENVIRONMENT, ROOT, case, hot_wall, kn, write_case

import pardist

JOB = """\
Job Id: 7.server
    Job_Name = my run
    queue = long
    Account_Name = phonons
    Resource_List.ncpus = 16
    Resource_List.nmics = 2
    Resource_List.scratch = 2gb
    Resource_List.pmem = 1gb
    Resource_List.select = 2:ncpus=8:mpiprocs=8:
\tmem=10gb:nmics=1
    Resource_List.walltime = 12:00:00
    schedselect = 2:ncpus=8:mpiprocs=8:mem=10gb:nmics=1:scratch=1gb
"""
STAND_INS = {
    "srun": 'if [[ $1 == --ntasks=* ]]; then n=${1#*=}; shift; fi; exec mpirun -n "${n:-1}" "$@"',
    "scontrol": 'echo "scontrol $*" >>requests',
    "qstat": "cat job.txt",
    "qsub": 'echo "qsub $*" >>requests',
}


@pytest.fixture
def submit(tmp_path):
    write_case(case([10], kn(1, 1), hot_wall(1), 1))
    for name, body in STAND_INS.items():
        Path(name).write_text(f"#!/usr/bin/env bash\n{body}\n")
        Path(name).chmod(0o755)
    Path("job.txt").write_text(JOB)

    def run(script, *arguments, ranks=1, **variables):
        Path("nodes").write_text("localhost\n" * ranks)
        system = {
            "PATH": f"{tmp_path}:{ENVIRONMENT['PATH']}",
            **dict.fromkeys(("SLURM_JOB_ID", "SLURM_ARRAY_JOB_ID", "PBS_JOBID"), "7"),
            **dict.fromkeys(("SLURM_ARRAY_TASK_ID", "PBS_ARRAY_INDEX"), "1"),
            "SLURM_NTASKS": str(ranks),
            "PBS_NODEFILE": "nodes",
            "PBS_O_WORKDIR": str(tmp_path),
            "CASE": "case.yaml",
        }
        line = ["bash", ROOT / "jobs" / script, "case.yaml", *arguments]
        return subprocess.run(line, env=ENVIRONMENT | system | variables, timeout=250).returncode

    return run


def test_shellcheck_passes():
    scripts = [*ROOT.glob("jobs/*.sh"), *ROOT.glob("scripts/*.sh"), ROOT / ".ci/run"]
    subprocess.run(["shellcheck", *scripts], env=ENVIRONMENT, check=True)


@pytest.mark.parametrize(
    ("system", "request_"), [("slurm", "scontrol requeue 7"), ("pbs", "qsub -W depend=afterany:7")]
)
def test_a_run_requeues_itself_until_it_is_done(submit, system, request_):
    assert submit(f"{system}-run.sh", WALL_TIME="1e-6") == 75
    assert submit(f"{system}-run.sh") == 0
    (only,) = Path("requests").read_text().splitlines()
    assert only.startswith(request_)
    assert pardist.open_result("case.h5").status == "finished"


def test_pbs_resubmits_with_the_users_options(submit):
    assert submit("pbs-run.sh", WALL_TIME="1e-6") == 75
    resources = "-l pmem=1gb -l select=2:ncpus=8:mpiprocs=8:mem=10gb:nmics=1 -l walltime=12:00:00"
    assert f"-N my run -q long -A phonons {resources} -V" in Path("requests").read_text()


def test_pbs_fails_if_the_next_job_is_refused(submit):
    Path("qsub").write_text("#!/usr/bin/env bash\nexit 38\n")
    assert submit("pbs-run.sh", WALL_TIME="1e-6") == 1
    assert Path("case.checkpoint.h5").exists()


@pytest.mark.parametrize("script", ["pbs-run.sh", "pbs-array.sh", "pbs-scaling.sh"])
def test_pbs_ranks_get_one_thread(submit, script):
    Path("mpirun").write_text('#!/usr/bin/env bash\necho "$OMP_NUM_THREADS" >threads\n')
    Path("mpirun").chmod(0o755)
    submit(script, OMP_NUM_THREADS="32", KEY="a", VALUES="1 2")
    assert Path("threads").read_text() == "1\n"


@pytest.mark.parametrize("system", ["slurm", "pbs"])
def test_an_array_task_takes_its_own_value(submit, system):
    key = "material.kn_resistive"
    assert submit(f"{system}-array.sh", key, "3", "2", KEY=key, VALUES="3 2") == 0
    assert pardist.open_result("case-1.h5").case.material.kn_resistive == 2


@pytest.mark.slow
@pytest.mark.parametrize("system", ["slurm", "pbs"])
def test_a_scaling_study_tabulates_its_times(submit, system):
    assert submit(f"{system}-scaling.sh", ranks=2) == 0
    rows = [line.split(",") for line in Path("scaling.csv").read_text().splitlines()[1:]]
    assert [ranks for ranks, seconds in rows if float(seconds) > 0] == ["1", "2"]
    assert pardist.open_result("scaling-2.h5").attrs["ranks"] == 2
