"""Order, concurrency, memory and failure of tasks, on threads, processes and a Dask cluster."""

import multiprocessing
import os
import threading
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import rse
from rse.support import memory, tasks
from rse.support.atomic import replacing
from rse.support.tasks import Task, run


def blas_threads():
    return max(lib["num_threads"] for lib in threadpool_info() if lib["user_api"] == "blas")


def report(x, barrier=None):
    if barrier:
        barrier.wait(timeout=30)
    facts = {"x": x, "thread": threading.get_ident(), "pid": os.getpid(), "blas": blas_threads()}
    return {name: np.array(value) for name, value in facts.items()}


def reports(count, memory=0.0):
    return [Task(report, (i,), memory, cost=i) for i in range(count)]


def column(results, name):
    return [result[name].item() for result in results]


def note(log, x):
    log.append(x)
    return {}


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in ("RSE_CACHE", "RSE_SCHEDULER", "RSE_MEMORY_GB", "RSE_WORKER_THREADS"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    with threadpool_limits(2):
        if tasks._cores() < 2 or not threadpool_info():
            pytest.skip("needs two cores and a BLAS that can be limited")
        yield


def test_tasks_share_the_cores_and_keep_their_order(two_cores):
    barrier = threading.Barrier(2)  # passed only by two tasks at once
    results = run([Task(report, (i, barrier), 0, i) for i in range(6)], label="test")
    assert column(results, "x") == list(range(6))
    assert len(set(column(results, "thread"))) == 2
    assert set(column(results, "blas")) == {1}
    assert blas_threads() == 2


def test_costliest_first():
    log = []
    with threadpool_limits(1):
        run([Task(note, (log, cost), 0, cost) for cost in (2, 5, 1, 3)], label="test")
    assert log == [5, 3, 2, 1]


def test_tasks_that_fill_the_memory_run_alone_with_all_threads(two_cores, monkeypatch):
    monkeypatch.setenv("RSE_MEMORY_GB", "1")
    results = run(reports(2, memory=0.6e9) + reports(2, memory=0.4e9), label="test")
    assert column(results, "blas") == [2, 2, 1, 1]
    assert set(column(results[:2], "thread")) == {threading.get_ident()}


def test_an_outer_limit_keeps_the_run_on_one_thread(two_cores, monkeypatch):
    with threadpool_limits(1):
        assert set(column(run(reports(4), label="test"), "thread")) == {threading.get_ident()}
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert set(column(run(reports(4), label="test"), "thread")) == {threading.get_ident()}


def test_a_nested_run_stays_on_its_thread(two_cores):
    def outer():
        threads = column(run(reports(3), label="inner"), "thread")
        return {"same": np.array(set(threads) == {threading.get_ident()})}

    for count in (1, 2):
        assert all(column(run([Task(outer, (), 0, 1)] * count, label="outer"), "same"))


def test_a_task_too_big_is_refused_before_any_starts(monkeypatch):
    monkeypatch.setenv("RSE_MEMORY_GB", "2")
    log = []
    with pytest.raises(MemoryError, match=r"the cube needs about 30 GB .* only 2 GB"):
        run([Task(note, (log, 0), 1, 9), Task(note, (log, 1), 30e9, 1)], label="the cube")
    assert not log


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_a_failure_cancels_what_has_not_started(two_cores, error):
    log = []

    def fail(i):
        log.append(i)
        raise error

    with pytest.raises(error):
        run([Task(fail, (i,), 0, 1) for i in range(20)], label="test")
    assert len(log) <= 2
    assert blas_threads() == 2


def test_a_thread_pool_does_not_oversubscribe_blas(two_cores):
    with ThreadPoolExecutor(2) as pool:
        assert column(run(reports(3), executor=pool, label="test"), "blas") == [1, 1, 1]


def test_a_process_pool_does_not_oversubscribe_blas(two_cores, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        results = run(reports(4), executor=pool, label="test")
    assert column(results, "x") == [0, 1, 2, 3]
    assert os.getpid() not in column(results, "pid")
    assert set(column(results, "blas")) == {1}


def test_a_wrong_executor_is_named():
    with pytest.raises(TypeError, match="executor"):
        run(reports(1), executor=4, label="test")


class Fatal(Executor):
    """Passes tasks to another executor. The first worker to start one dies on the spot."""

    def __init__(self, executor, marker):
        self.executor, self.marker = executor, marker

    def submit(self, function, /, *arguments):
        def call(marker, *arguments):
            with suppress(FileExistsError):
                marker.touch(exist_ok=False)
                os._exit(1)
            return function(*arguments)

        return self.executor.submit(call, self.marker, *arguments)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_the_scheduler_variable_sends_tasks_to_dask(client, monkeypatch):
    monkeypatch.setenv("RSE_SCHEDULER", client.scheduler.address)
    monkeypatch.setenv("RSE_MEMORY_GB", "1")  # this machine's memory does not bind a cluster
    results = run(reports(4, memory=5e9), label="test")
    tasks._connect(client.scheduler.address)._client.close()
    assert column(results, "x") == [0, 1, 2, 3]
    assert os.getpid() not in column(results, "pid")
    assert set(column(results, "blas")) == {1}


@pytest.mark.parametrize("death", [False, True], ids=["healthy", "a worker dies"])
def test_dask_gives_the_same_modes(client, tmp_path, death):
    body, marker = rse.Cylinder(radius=0.5**0.5, height=2**0.5, eps=9), tmp_path / "died"
    executor = Fatal(client.get_executor(), marker) if death else client.get_executor()
    modes = rse.expand(body, 10, executor=executor)
    assert marker.exists() == death
    np.testing.assert_allclose(modes.k, rse.expand(body, 10).k, rtol=1e-9)


@pytest.mark.parametrize("setting", ["lots", "-1", "nan"])
def test_a_bad_memory_setting_is_named(monkeypatch, setting):
    monkeypatch.setenv("RSE_MEMORY_GB", setting)
    with pytest.raises(ValueError, match="RSE_MEMORY_GB"):
        memory.available()


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/job/step\n",
            "sys/fs/cgroup/job/step/memory.max": "max\n",
            "sys/fs/cgroup/job/memory.max": "1000\n",
            "sys/fs/cgroup/job/memory.current": "700\n",
            "sys/fs/cgroup/job/memory.stat": "anon 500\ninactive_file 200\n",
        },
        {
            "proc/self/cgroup": "3:cpu,cpuacct:/\n2:memory:/hidden\n",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": "1000\n",
            "sys/fs/cgroup/memory/memory.usage_in_bytes": "700\n",
            "sys/fs/cgroup/memory/memory.stat": "total_inactive_file 200\n",
        },
    ],
    ids=["v2", "v1"],
)
def test_the_limit_of_an_enclosing_control_group_counts(tmp_path, files):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(memory._cgroup_headroom(tmp_path)) == [500]


def test_a_file_is_replaced_whole_or_not_at_all(tmp_path):
    target = tmp_path / "a.txt"
    target.write_text("old")
    mode = target.stat().st_mode
    with pytest.raises(ZeroDivisionError), replacing(target) as temporary:
        temporary.write_text("half")
        raise ZeroDivisionError
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    with replacing(target) as temporary:
        temporary.write_text("new")
    assert (target.read_text(), target.stat().st_mode) == ("new", mode)
    with pytest.raises(FileNotFoundError, match="no folder"), replacing(tmp_path / "no" / "a"):
        pass
