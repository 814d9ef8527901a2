"""The one driver of chains. It runs them side by side, and pauses them for a checkpoint."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from nx_multires._inference.chain import Chain, Paused, compile_sampler, pause
from nx_multires._inference.checkpoint import Checkpoint
from nx_multires._inference.plan import Plan
from nx_multires._inference.recorder import Output, Recorder
from nx_multires._inference.state import State
from nx_multires._models.priors import Hyperparameters
from nx_multires._support.parallel import Monitor, Workers, task_runner, threads_for_each

_FIRST_SHARE = 0.02  # of each job, before the first checkpoint
_MOST_GROWTH = 4  # times the length of the stretch before


class Level(Protocol):
    """What couples the networks of one chain: the top level of a joint fit, or waves' steps."""

    def draw(self, *, keep: bool) -> None:
        """Update the level's own parameters before a draw of all networks."""

    def hand_over(self, network: int, /) -> Hyperparameters:
        """Prepare a network's chain for its turn, and return its prior."""

    def output(self) -> Output:
        """Return the level's kept draws."""

    def pause(self) -> Paused:
        """Return what the level needs to resume."""


LevelMaker = Callable[[list[Hyperparameters], list[State], Paused | None], Level]


class Job(NamedTuple):
    """One chain's task. With several networks it has a part for each, and their level's last."""

    chains: list[Chain]
    make_level: LevelMaker | None = None
    may_go_on: bool = False  # in a later round

    def on_threads(self, count: int) -> "Job":
        """Return a copy of the job in which each part may use `count` threads."""
        return self._replace(chains=[chain._replace(threads=count) for chain in self.chains])

    @property
    def plan(self) -> Plan:
        """The plan of the job's first chain."""
        return self.chains[0].sampler.plan


class Progress(NamedTuple):
    """How far a job has come. The lists have an entry for each of its parts."""

    iterations: int
    thin: int
    outputs: list[Output]
    paused: list[Paused]  # empty if it cannot go on

    def as_planned(self, plan: Plan) -> "Progress":
        """Return this progress, thinned as `plan` asks: by a multiple of its own thinning.

        The draws so far are dropped if they all fall in the plan's warm-up.
        """
        if (thin := plan.run.thin) == self.thin:
            return self
        if self.iterations <= plan.run.warmup * thin:
            return self._replace(thin=thin, outputs=[])
        rows = slice(thin // self.thin - 1, None, thin // self.thin)
        outputs = [
            Output({name: values[rows].copy() for name, values in draws.items()}, views)
            for draws, views in self.outputs
        ]
        return self._replace(thin=thin, outputs=outputs)

    def followed_by(self, later: "Progress") -> "Progress":
        """Return the `later` progress, with this one's draws before its own."""
        if not self.outputs:
            return later
        return later._replace(outputs=list(map(Output.followed_by, self.outputs, later.outputs)))


def run_stretch(
    monitor: Monitor, job: Job, paused: list[Paused], span: tuple[int, int]
) -> Progress:
    """Run a job from one draw to another, counting those of warm-up."""
    plan = job.plan
    priors = [chain.sampler.prior for chain in job.chains]
    earlier: list[Any] = [*paused] or [None] * (len(priors) + 1)
    runs = [
        Recorder(monitor, chain, span, old) for chain, old in zip(job.chains, earlier, strict=False)
    ]
    share = 1 / ((span[1] - span[0]) * plan.run.thin * len(runs))
    states = [run.state for run in runs]
    level = job.make_level(priors, states, earlier[-1]) if job.make_level else None
    # With a level, the networks take turns of one draw.
    first_stop = span[0] + 1 if level else span[1]
    for stop in range(first_stop, span[1] + 1):
        if level:
            level.draw(keep=stop > plan.run.warmup)
        for index, run in enumerate(runs):
            run.run_to(stop, level.hand_over(index) if level else priors[index], share)
    outputs = [run.output for run in runs]
    paused = [pause(run.rng, run.state) for run in runs]
    if level:
        outputs.append(level.output())
        paused.append(level.pause())
    goes_on = span[1] < plan.run.warmup + plan.run.draws or plan.is_extendable or job.may_go_on
    return Progress(span[1] * plan.run.thin, plan.run.thin, outputs, paused if goes_on else [])


class Driver:
    """Runs rounds of jobs. A later round lists the earlier jobs again, and may ask more of them."""

    def __init__(self, checkpoint: Checkpoint | None, workers: Workers) -> None:
        self._checkpoint, self._workers = checkpoint, workers
        # How the work has grown since the first round.
        self.history: list[str] = checkpoint.progress.get("history", []) if checkpoint else []
        self._progress = _restore(checkpoint) if checkpoint and checkpoint.saved else []

    def run(self, jobs: list[Job], title: str) -> list[list[Output]]:
        """Run the jobs to their planned lengths, and return the outputs of each job's parts.

        With a checkpoint, all jobs pause every few seconds to be saved.
        """
        self._progress += [
            Progress(0, job.plan.run.thin, [], []) for job in jobs[len(self._progress) :]
        ]
        self._progress = [
            progress.as_planned(job.plan)
            for job, progress in zip(jobs, self._progress, strict=True)
        ]
        compile_sampler(jobs[0].chains[0].sampler, self._workers)
        checkpoint = self._checkpoint
        share = _FIRST_SHARE if checkpoint else 1.0
        total = sum(stop - first for first, stop in self._spans(jobs, 1.0).values())
        with task_runner(title, total, self._workers) as run:
            while spans := self._spans(jobs, share):
                began = time.perf_counter()
                weight = np.diff(list(spans.values())).mean()
                threads = threads_for_each(len(spans), self._workers)
                tasks = [
                    (jobs[at].on_threads(threads), self._progress[at].paused, spans[at])
                    for at in spans
                ]
                results = run(run_stretch, tasks, len(tasks), weight)
                for at, later in zip(spans, results, strict=True):
                    self._progress[at] = self._progress[at].followed_by(later)
                if checkpoint:
                    share *= min(checkpoint.interval / (time.perf_counter() - began), _MOST_GROWTH)
                    self._save(checkpoint)
        return [  # a checkpoint may hold more draws than are asked for
            [
                Output(
                    {name: values[: job.plan.run.draws] for name, values in draws.items()}, views
                )
                for draws, views in progress.outputs
            ]
            for job, progress in zip(jobs, self._progress, strict=True)
        ]

    def _spans(self, jobs: list[Job], share: float) -> dict[int, tuple[int, int]]:
        """Return the next span of draws of each unfinished job: `share` of its length."""
        spans = {}
        for index, (job, progress) in enumerate(zip(jobs, self._progress, strict=True)):
            done = progress.iterations // progress.thin
            length = job.plan.run.warmup + job.plan.run.draws
            if done < length:
                spans[index] = done, min(done + max(int(share * length), 1), length)
        return spans

    def _save(self, checkpoint: Checkpoint) -> None:
        """Write the history of rounds and each job's progress to the checkpoint."""
        jobs = [progress._asdict() for progress in self._progress]
        checkpoint.write({"history": self.history, "jobs": jobs})


def _restore(checkpoint: Checkpoint) -> list[Progress]:
    """Remove each job's saved progress from the checkpoint's record, and return it."""
    return [
        Progress(
            job["iterations"],
            job["thin"],
            [Output(*output) for output in job["outputs"]],
            [Paused(*paused) for paused in job["paused"]],
        )
        for job in checkpoint.progress.pop("jobs")
    ]
