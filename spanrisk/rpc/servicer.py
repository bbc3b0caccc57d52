"""What every service does with an analysis: check it, find or compute its result, store it, and stream progress."""

import json
import queue
import threading
import time
from collections.abc import Callable, Iterator
from typing import ClassVar

from spanrisk import __version__
from spanrisk.analysis import Analysis, Job
from spanrisk.documents import digest, plain, source_version, to_json
from spanrisk.errors import within
from spanrisk.model import NoModel
from spanrisk.rpc import messages
from spanrisk.rpc.library import StoreLibrary, Trainer, no_trainer, stand_in_for
from spanrisk.rpc.simulated import SimulatedModel, Simulation
from spanrisk.settings import Document, Registry
from spanrisk.store.formats import DamagedObjectError
from spanrisk.store.objects import Store
from spanrisk.v1 import analysis_pb2 as pb

_HEARTBEAT_SECONDS = 0.25


class AnalysisServicer:
    """Methods take the request alone. The gRPC server wraps them, and embedded mode calls them as they are."""

    name: ClassVar[str]
    analyses: ClassVar[Registry[Analysis]]

    def __init__(self, store: Store, simulation: Simulation, trainer: Callable[[], Trainer] = no_trainer) -> None:
        self.store = store
        self.trainer = trainer
        self.simulation = simulation

    def Describe(self, request: pb.DescribeRequest) -> pb.DescribeResponse:
        schemas = {kind: json.dumps(settings.model_json_schema()) for kind, settings in self.analyses.items()}
        return pb.DescribeResponse(
            version=__version__,
            analysis_schemas=schemas,
            solver_version=source_version("spanrisk", f"spanrisk_{self.name}"),
        )

    def Analyze(self, request: pb.AnalyzeRequest) -> Iterator[pb.AnalyzeResponse]:
        """Progress comes at a steady beat, which is also when a caller who has left is noticed."""
        latest = [pb.Progress(stage="starting")]
        ended: queue.SimpleQueue[pb.Result | BaseException] = queue.SimpleQueue()
        cancelled = threading.Event()

        def note(fraction: float, stage: str, calls: int) -> None:
            latest[0] = pb.Progress(fraction=fraction, stage=stage, model_calls=calls)

        def work() -> None:
            try:
                ended.put(self._result(request, note, cancelled))
            except BaseException as error:
                ended.put(error)

        threading.Thread(target=work, daemon=True).start()
        try:
            while True:
                try:
                    outcome = ended.get(timeout=_HEARTBEAT_SECONDS)
                except queue.Empty:
                    yield pb.AnalyzeResponse(progress=latest[0])
                    continue
                if isinstance(outcome, BaseException):
                    raise outcome
                yield pb.AnalyzeResponse(result=outcome)
                return
        finally:
            cancelled.set()

    def _result(
        self, request: pb.AnalyzeRequest, on_progress: Callable[[float, str, int], None], cancelled: threading.Event
    ) -> pb.Result:
        problem = messages.decode_problem(request.problem)
        simulated = SimulatedModel(self.simulation, request.problem) if problem.model else None
        with within("settings"):
            settings = messages.read_json(request.settings_json, {})
            stand_in = stand_in_for(settings, problem, self.store)
            model = stand_in or simulated or NoModel()
            analysis = self.analyses.read(settings, problem.scope_with(model.description))
            analysis.check(problem)
        name = digest(
            messages.encode_problem(problem).SerializeToString(deterministic=True),
            to_json(analysis.document()),
            str(request.seed),
            simulated.description.solver_version if simulated else "",
            source_version("spanrisk", f"spanrisk_{self.name}"),
            self.trainer().Describe(pb.DescribeRequest()).solver_version if analysis.trains_models else "",
        )
        key, library = f"results/{name}.json", StoreLibrary(self.store, name, request.problem, self.trainer)
        job = Job(problem, model, library, request.seed, on_progress, cancelled)
        if stand_in and simulated:
            job.truth = Job(problem, simulated, library, request.seed, cancelled=cancelled, warnings=job.warnings)
        try:
            if stored := self.store.read_document(key):
                return _result_message(analysis, stored, key, reused=True)
        except DamagedObjectError as damage:
            notice = [f"{damage}. The result was computed again."]
        else:
            notice = []
        started = time.perf_counter()
        document = {"type": analysis.type, **analysis.run(job), "model_calls": job.model_calls}
        if stand_in:
            document["surrogate"] = {**stand_in.account(analysis, job, document), "calls": job.model_calls}
            document["model_calls"] = job.truth.model_calls if job.truth else 0
        document = plain({**document, "seconds": round(time.perf_counter() - started, 3), "warnings": job.warnings})
        self.store.write_document(key, document)
        return _result_message(analysis, {**document, "warnings": [*job.warnings, *notice]}, key, reused=False)


def _result_message(analysis: Analysis, document: Document, key: str, *, reused: bool) -> pb.Result:
    result = pb.Result(document_json=json.dumps(document), key=key, reused=reused)
    if analysis.headline:
        lower, upper = document.get("interval") or (None, None)
        result.estimate.CopyFrom(
            pb.Estimate(
                name=analysis.headline,
                value=document[analysis.headline],
                lower=lower,
                upper=upper,
                model_calls=document["model_calls"],
                converged=document["converged"],
            )
        )
    return result
