"""The one report of `--each`, which joins those of its jobs."""

from collections.abc import Iterator
from typing import Any

from texsyn.measure.render import Content, as_csv, as_json, batch_table, plain_values
from texsyn.measure.report import Report, content_of, late_columns_of

_SAME_FOR_ALL = ("command", "version", "seed")


class BatchReport:
    """It has the keys of a single job's report, and under `jobs` what belongs to one input."""

    def __init__(self) -> None:
        self.failed: list[str] = []
        """The inputs that gave no result."""
        self._jobs: dict[str, Content] = {}
        self._late_columns: dict[str, None] = {}

    @property
    def has_jobs(self) -> bool:
        return bool(self._jobs)

    def add(self, name: str, report: Report) -> None:
        """Keep the figures of the job whose input is `name`, and none of its images."""
        self._jobs[name] = content_of(report)
        self._late_columns.update(dict.fromkeys(late_columns_of(report)))

    def text(self, format: str) -> Iterator[str]:
        if format == "csv":
            jobs = [{**content, "job": name} for name, content in self._jobs.items()]
            return as_csv(jobs, [*self._late_columns, "job"])
        if format == "json":
            return as_json(self._content())
        return batch_table(self._jobs, self._shared_parameters())

    def _content(self) -> Content:
        first = next(iter(self._jobs.values()))
        images = (
            {**image, "job": name} for name, job in self._jobs.items() for image in job["images"]
        )
        jobs = [
            {"job": name} | {key: job[key] for key in job if key not in (*_SAME_FOR_ALL, "images")}
            for name, job in self._jobs.items()
        ]
        return {key: first[key] for key in _SAME_FOR_ALL} | {
            "parameters": self._shared_parameters(),
            "images": images,
            "jobs": jobs,
            "failed": self.failed,
        }

    def _shared_parameters(self) -> dict[str, Any]:
        first, *others = (plain_values(job["parameters"]) for job in self._jobs.values())
        return {
            key: value
            for key, value in first.items()
            if all(key in other and other[key] == value for other in others)
        }
