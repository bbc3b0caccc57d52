"""The simulation service, in process or remote, seen through the Model seam."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Protocol

from spanrisk.model import Evaluation, ModelDescription, Table
from spanrisk.rpc import messages
from spanrisk.v1 import problem_pb2
from spanrisk.v1.simulation_pb2 import DescribeModelRequest, DescribeModelResponse, EvaluateRequest, EvaluateResponse


class Simulation(Protocol):
    """What both the servicer and its remote client offer."""

    def DescribeModel(self, request: DescribeModelRequest) -> DescribeModelResponse: ...

    def Evaluate(self, requests: Iterable[EvaluateRequest]) -> Iterator[EvaluateResponse]: ...


class SimulatedModel:
    def __init__(self, simulation: Simulation, problem: problem_pb2.Problem) -> None:
        self._simulation = simulation
        self._problem = problem

    @cached_property
    def description(self) -> ModelDescription:
        return messages.decode_description(self._simulation.DescribeModel(DescribeModelRequest(problem=self._problem)))

    def evaluate(self, inputs: Table, outputs: Sequence[str]) -> Evaluation:
        def request(chunk: Table) -> EvaluateRequest:
            message = EvaluateRequest(problem=self._problem, outputs=outputs)
            messages.encode_table(chunk, message.inputs)
            return message

        responses = self._simulation.Evaluate(map(request, inputs.split(messages.rows_per_chunk(inputs))))
        return Evaluation.join([messages.decode_evaluation(response) for response in responses])
