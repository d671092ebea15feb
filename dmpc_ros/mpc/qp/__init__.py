"""DAQP and OSQP behind one interface, and the choice between them."""

from dmpc_ros.mpc.qp.choice import BACKENDS, backend_name, central_backend, choose_solver
from dmpc_ros.mpc.qp.daqp_backend import Daqp
from dmpc_ros.mpc.qp.interface import Backend, Qp, Solution
from dmpc_ros.mpc.qp.osqp_backend import Osqp

__all__ = [
    "BACKENDS",
    "Backend",
    "Daqp",
    "Osqp",
    "Qp",
    "Solution",
    "backend_name",
    "central_backend",
    "choose_solver",
]
