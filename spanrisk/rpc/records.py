"""Operations in the store, where every replica of a service finds them."""

import json
import re
import time
from dataclasses import dataclass

from spanrisk.errors import InputError, quoted
from spanrisk.rpc.failures import StoppingError
from spanrisk.rpc.work import is_active, set_error
from spanrisk.store.formats import DamagedObjectError
from spanrisk.store.objects import Store
from spanrisk.v1 import operation_pb2 as pb

RENEWAL_SECONDS = 2.0
LEASE_SECONDS = 10.0
"""An active record that was not renewed for so long has lost its server."""


@dataclass(frozen=True)
class Records:
    store: Store
    service: str

    def check_id(self, text: str, field: str) -> None:
        if not re.fullmatch(rf"{self.service}-[0-9a-f]{{40}}", text):
            cause = f"{quoted(text)} is not the id of a {self.service} operation"
            raise InputError(cause, "Give one that this service returned.", (field,))

    def ids(self) -> list[str]:
        keys = self.store.backend.keys("operations")
        return sorted(found[1] for key in keys if (found := re.fullmatch(rf"\w+/({self.service}-\w{{40}})\.json", key)))

    def save(self, operation: pb.Operation) -> None:
        from google.protobuf.json_format import MessageToDict

        document = MessageToDict(operation, preserving_proto_field_name=True)
        document.get("result", {}).pop("document_json", None)  # it is stored under its own key
        self.store.write_document(f"operations/{operation.id}.json", document)

    def load(self, operation_id: str) -> pb.Operation | None:
        """Without its result's document."""
        from google.protobuf.json_format import ParseDict

        if (document := self.store.read_document(f"operations/{operation_id}.json")) is None:
            return None
        operation = ParseDict(document, pb.Operation(), ignore_unknown_fields=True)
        if is_active(operation) and time.time() - operation.update_time > LEASE_SECONDS:
            set_error(operation, StoppingError("its server stopped answering. Submit it again"))
        return operation

    def load_or_explain(self, operation_id: str) -> pb.Operation | None:
        """A damaged record shows as failed, so that it spoils no listing and a new submission replaces it."""
        try:
            return self.load(operation_id)
        except DamagedObjectError as damage:
            set_error(operation := pb.Operation(id=operation_id), damage)
            return operation

    def add_document(self, operation: pb.Operation) -> None:
        if (document := self.store.read_document(operation.result.key)) is None:
            set_error(operation, StoppingError("its result is no longer in the store. Submit it again"))
            operation.error.code = "NOT_FOUND"
        else:
            operation.result.document_json = json.dumps(document)

    def ask_to_cancel(self, operation: pb.Operation) -> None:
        """A key of its own, which the renewals cannot overwrite. It names the attempt, so it spares a later one."""
        self.store.write_document(f"operations/{operation.id}-cancel.json", {"submit_time": operation.submit_time})

    def cancel_was_asked(self, operation_id: str, submit_time: float) -> bool:
        return bool(self.store.read_document(f"operations/{operation_id}-cancel.json") == {"submit_time": submit_time})
