from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import SetBool, Trigger

import plumbline


class Services:
    """Services whose message is what the work returns or why it failed.

    They work one at a time on a thread of their own, so that images go on arriving during a long save.
    """

    def __init__(self, node: Node, **works: Callable[[], str]) -> None:
        self._node = node
        self._thread = ThreadPoolExecutor(max_workers=1)
        self._group = MutuallyExclusiveCallbackGroup()
        for name, work in works.items():
            self._serve(Trigger, name, partial(_without_request, work))

    def add_switch(self, name: str, work: Callable[[bool], str]) -> None:
        self._serve(SetBool, name, lambda request: work(request.data))

    def stop(self) -> None:
        """Waits for the work in hand."""
        self._thread.shutdown()

    def _serve(self, kind: Any, name: str, work: Callable[[Any], str]) -> None:
        async def answer(request: Any, response: Any) -> Any:
            is_done = Future(executor=self._node.executor)
            result = self._thread.submit(work, request)
            result.add_done_callback(is_done.set_result)
            await is_done
            try:
                response.message, response.success = result.result(), True
            except (plumbline.Error, OSError) as error:
                response.message = str(error)
            return response

        self._node.create_service(kind, f"~/{name}", answer, callback_group=self._group)


def _without_request(work: Callable[[], str], _: Any) -> str:
    return work()
