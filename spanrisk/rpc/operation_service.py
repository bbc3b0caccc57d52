"""The RPCs about operations, which every server offers beside its own."""

import time
from collections.abc import Iterator

from spanrisk.errors import InputError
from spanrisk.rpc.failures import NotFoundError
from spanrisk.rpc.operations import HEARTBEAT_SECONDS
from spanrisk.rpc.records import Records
from spanrisk.rpc.servicer import AnalysisServicer
from spanrisk.rpc.work import is_active
from spanrisk.v1 import operation_pb2 as pb

MAX_PAGE = 500
_DEFAULT_PAGE = 50
_STORE_POLL_SECONDS = 1.0


class OperationServicer:
    def __init__(self, servicer: AnalysisServicer, records: Records) -> None:
        self._servicer = servicer
        self._operations = servicer.operations
        self._records = records

    def SubmitOperation(self, request: pb.SubmitOperationRequest) -> pb.Operation:
        if not 0 <= request.timeout_seconds <= (most := self._operations.max_seconds):
            raise InputError("this is out of range", f"Give 0 to {most:,.0f} seconds.", ("timeout_seconds",))
        work = self._servicer.prepare(request.analysis)
        if work.id not in self._operations.live and (known := self._records.load_or_explain(work.id)):
            if work.outcome is None and is_active(known):  # another replica has it
                return known
            if work.outcome is not None and known.state == pb.OPERATION_STATE_SUCCEEDED:
                known.result.CopyFrom(work.operation().result)
                return known
        return self._operations.submit(work, detached=True, seconds=request.timeout_seconds).operation()

    def GetOperation(self, request: pb.GetOperationRequest) -> pb.Operation:
        return self._current(request.id)

    def WatchOperation(self, request: pb.WatchOperationRequest) -> Iterator[pb.Operation]:
        while is_active(operation := self._current(request.id)):
            yield operation
            if work := self._operations.live.get(request.id):
                work.ended.wait(HEARTBEAT_SECONDS)
            else:
                time.sleep(_STORE_POLL_SECONDS)
        yield operation

    def ListOperations(self, request: pb.ListOperationsRequest) -> pb.ListOperationsResponse:
        if request.page_token:
            self._records.check_id(request.page_token, "page_token")
        size = min(request.page_size or _DEFAULT_PAGE, MAX_PAGE)
        ids = [each for each in self._records.ids() if each > request.page_token]
        response = pb.ListOperationsResponse(next_page_token=ids[size - 1] if len(ids) > size else "")
        for each in ids[:size]:
            work = self._operations.live.get(each)
            if operation := work.operation() if work else self._records.load_or_explain(each):
                operation.ClearField("result")
                response.operations.append(operation)
        return response

    def CancelOperation(self, request: pb.CancelOperationRequest) -> pb.Operation:
        if work := self._operations.live.get(request.id):
            work.stop()
            work.ended.wait(HEARTBEAT_SECONDS)
        elif is_active(operation := self._current(request.id)):
            self._records.ask_to_cancel(operation)
        return self._current(request.id)

    def _current(self, operation_id: str) -> pb.Operation:
        self._records.check_id(operation_id, "id")
        if work := self._operations.live.get(operation_id):
            return work.operation()
        if (operation := self._records.load(operation_id)) is None:
            raise NotFoundError(f"there is no operation {operation_id}", "Submit it.", ("id",))
        if operation.HasField("result"):
            self._records.add_document(operation)
        return operation
