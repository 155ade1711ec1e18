"""What both nodes share: parameters, and how they start and end."""

import signal
import sys
import warnings
from collections.abc import Callable
from typing import TypeVar

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

import plumbline

# A subscriber that comes late still gets the last message.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_SIGNAL_DELAY_S = 0.1

Value = TypeVar("Value", bool, float, str)


class Parameters:
    """Read once, at the start. Any that the node does not ask for has to be one of plumbline's options."""

    def __init__(self, node: Node) -> None:
        self._given = {name: parameter.value for name, parameter in node.get_parameters_by_prefix("").items()}
        for name in ("use_sim_time", "start_type_description_service"):
            self._given.pop(name, None)

    def take(self, name: str, default: Value) -> Value:
        value = self._given.pop(name, default)
        if type(value) is not type(default) and (type(value), type(default)) != (int, float):
            raise plumbline.InputError(f"the parameter {name} is {value!r}; expected a {type(default).__name__}")
        return type(default)(value)

    def take_if_given(self, name: str, example: Value) -> Value | None:
        return self.take(name, example) if name in self._given else None

    def take_choice(self, name: str, choices: tuple[str, ...]) -> str:
        """The first is the default."""
        if (value := self.take(name, choices[0])) not in choices:
            expected = f"{', '.join(choices[:-1])} or {choices[-1]}"
            raise plumbline.InputError(f"the parameter {name} is {value!r}; expected {expected}")
        return value

    def take_list(self, name: str) -> list[str]:
        value = self._given.pop(name, [])
        return [str(item) for item in value] if isinstance(value, list) else [str(value)]

    def take_options(self, defaults: dict[str, object]) -> plumbline.Options:
        """After all others."""
        options = plumbline.Options(defaults)
        options.use_preset(self.take("preset", "balanced"))
        if config := self.take("config", ""):
            options.load(config)
        for name, value in self._given.items():
            if not name.startswith("qos_overrides."):
                options.set(name, value)
        options.validate()
        return options


def repeat(node: Node, period_s: float, step: Callable[[], None]) -> None:
    """Also while a simulated clock stands still."""
    node.create_timer(period_s, step, clock=Clock(clock_type=ClockType.STEADY_TIME))


def run_node(name: str, start: Callable[[Node], Callable[[], None]]) -> None:
    """`start` sets the node up, and returns what to do at its end."""
    # A signal is only noted. Python's and rclpy's own handlers would break off the start, a callback or the end.
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = Node(name, automatically_declare_parameters_from_overrides=True)
    warnings.showwarning = lambda message, *_, **__: node.get_logger().warning(str(message))
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        end = start(node)
        try:
            while not signals:
                executor.spin_once(timeout_sec=_SIGNAL_DELAY_S)
        finally:
            end()
    except (plumbline.Error, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, plumbline.InputError) else 1)
    finally:
        rclpy.try_shutdown()
