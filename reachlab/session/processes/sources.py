"""The processes that publish a rig's streams: device bridges, or the simulated subject."""

from hardware.rig.schema import Rig
from reachlab.session.processes.child import Link


def bridge(link: Link, rig: Rig, name: str) -> None:
    from hardware.devices.bridges import run_bridge

    link.listen_for_stop()
    run_bridge(rig, name, should_stop=link.should_stop)


def subject(link: Link, rig: Rig) -> None:
    from hardware.simulated.live import serve

    assert rig.simulated is not None
    link.listen_for_stop()
    serve(rig.simulated, should_stop=link.should_stop)
