"""An ONNX graph that is built by doing arithmetic, as on NumPy's arrays."""

from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from onnx import GraphProto, NodeProto, TensorProto, ValueInfoProto, helper, numpy_helper

_ARITHMETIC = {
    np.add: "Add",
    np.subtract: "Sub",
    np.multiply: "Mul",
    np.divide: "Div",
    np.negative: "Neg",
    np.absolute: "Abs",
    np.maximum: "Max",
    np.minimum: "Min",
    np.exp: "Exp",
    np.log: "Log",
    np.rint: "Round",
}
_COMPARISONS = {np.equal: "Equal", np.less_equal: "LessOrEqual", np.greater_equal: "GreaterOrEqual"}


class Tensor(NDArrayOperatorsMixin):
    """A value in a graph. NumPy's functions on it add nodes, so array code exports as it is."""

    def __init__(self, graph: "Graph", name: str, dtype: Any) -> None:
        self.graph, self.name, self.dtype = graph, name, np.dtype(dtype)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> "Tensor":
        if ufunc is np.log1p:
            return _log1p(self)
        if ufunc is np.expm1:
            return _expm1(self)
        operands = [self.graph.constant(operand, self.dtype) for operand in inputs]
        if ufunc in _COMPARISONS:
            return self.graph.node(_COMPARISONS[ufunc], operands, bool)
        return self.graph.node(_ARITHMETIC[ufunc], operands, self.dtype)

    def __array_function__(self, function: Any, *_: Any) -> "Tensor":
        return self.graph.constant(0, self.dtype) if function is np.zeros_like else NotImplemented

    def apply(self, operator: str, *others: Any, **attributes: Any) -> "Tensor":
        """Add a node whose first input this is, and whose result is of the same type."""
        return self.graph.node(operator, [self, *others], self.dtype, **attributes)

    def astype(self, dtype: Any) -> "Tensor":
        return self.graph.node("Cast", [self], dtype, to=_onnx_type(dtype))

    def take(self, indices: Any, axis: int = 0) -> "Tensor":
        return self.apply("Gather", self.graph.constant(indices, np.int64), axis=axis)

    def reshape(self, *shape: int) -> "Tensor":
        return self.apply("Reshape", np.array(shape))

    def sum(self, axis: int, keepdims: bool = True) -> "Tensor":
        return self.apply("ReduceSum", np.array([axis]), keepdims=int(keepdims))

    def dot(self, matrix: np.ndarray) -> "Tensor":
        return self.apply("MatMul", matrix)

    def clip(self, low: float, high: float) -> "Tensor":
        return self.apply("Clip", np.float64(low), np.float64(high))

    def nonzero(self) -> "Tensor":
        """Return the places of a vector's true entries."""
        return self.graph.node("NonZero", [self], np.int64).reshape(-1)

    def describe(self, shape: Sequence[Any] | None = None) -> ValueInfoProto:
        return helper.make_tensor_value_info(self.name, _onnx_type(self.dtype), shape)


def _onnx_type(dtype: Any) -> int:
    return helper.np_dtype_to_tensor_dtype(np.dtype(dtype))


def where(condition: Tensor, if_true: Any, if_false: Any, dtype: Any = np.float64) -> Tensor:
    graph = condition.graph
    choices = (graph.constant(choice, dtype) for choice in (if_true, if_false))
    return graph.node("Where", [condition, *choices], dtype)


def side_by_side(columns: Sequence[Tensor]) -> Tensor:
    return columns[0].apply("Concat", *columns[1:], axis=1)


# ONNX has neither log1p nor expm1. Kahan's formulas cancel the rounding of 1 + x.


def _log1p(x: Tensor) -> Tensor:
    rounded = 1 + x
    return where(rounded == 1, x, np.log(rounded) * (x / (rounded - 1)))


def _expm1(x: Tensor) -> Tensor:
    power: Any = np.exp(x)
    less_one = power - 1
    return where(power == 1, x, where(less_one == -1, -1, less_one * (x / np.log(power))))


class Graph:
    """The nodes and constants so far."""

    def __init__(self, input_names: Iterable[str]) -> None:
        self.nodes: list[NodeProto] = []
        self.constants: list[TensorProto] = []
        # Our own names start with something that none of the user's does.
        names, prefix = list(input_names), "_"
        while any(name.startswith(prefix) for name in names):
            prefix += "_"
        self._names = (f"{prefix}{k}" for k in count())

    def tensor(self, dtype: Any) -> Tensor:
        return Tensor(self, next(self._names), dtype)

    def constant(self, value: Any, dtype: Any = None) -> Tensor:
        """Return an array as a tensor of the graph, and a tensor as it is."""
        if isinstance(value, Tensor):
            return value
        array = np.asarray(value, dtype)
        tensor = self.tensor(array.dtype)
        self.constants.append(numpy_helper.from_array(array, tensor.name))
        return tensor

    def node(self, operator: str, inputs: Sequence[Any], dtype: Any, **attributes: Any) -> Tensor:
        names, result = [self.constant(value).name for value in inputs], self.tensor(dtype)
        self.nodes.append(helper.make_node(operator, names, [result.name], **attributes))
        return result

    def loop(
        self,
        over: Tensor,
        step: Callable[..., Sequence[Tensor]],
        carried: Sequence[Tensor] = (),
    ) -> list[Tensor]:
        """Call `step(item, *carried)` for each item of a vector.

        It returns the next carried values, and then any 1 × 1 matrices, which come back stacked.
        """
        n_steps = self.node("Size", [over], np.int64)
        outer_nodes, self.nodes = self.nodes, []
        counter, goes_on = self.tensor(np.int64), self.tensor(bool)
        states = [self.tensor(value.dtype) for value in carried]
        results = [
            value.apply("Identity") for value in (goes_on, *step(over.take(counter), *states))
        ]
        inputs = [counter.describe([]), goes_on.describe([]), *(s.describe() for s in states)]
        # Without these shapes, onnxruntime logs a warning whenever a loop has no steps.
        described = [
            r.describe([1, 1] if k > len(carried) else None) for k, r in enumerate(results)
        ]
        body = helper.make_graph(self.nodes, next(self._names), inputs, described)
        outputs = [self.tensor(result.dtype) for result in results[1:]]
        names = [n_steps.name, "", *(value.name for value in carried)]
        node = helper.make_node("Loop", names, [output.name for output in outputs], body=body)
        self.nodes = [*outer_nodes, node]
        return outputs

    def finish(self, inputs: list[Tensor], result: Tensor, name: str, width: int) -> GraphProto:
        """Return the graph from these columns to one result of `width` columns."""
        self.nodes.append(helper.make_node("Identity", [result.name], [name]))
        output = Tensor(self, name, result.dtype).describe(["n", width])
        columns = [column.describe(["n", 1]) for column in inputs]
        return helper.make_graph(self.nodes, "skcopula", columns, [output], self.constants)
