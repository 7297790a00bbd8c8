"""A Python that has the core loaded, and forks for each command. Starting the core takes longer than most tests do.

`forking.py serve SOCKET CORE` is the server. `forking.py SOCKET ...` stands for the interpreter that the plugin runs.
"""

import json
import os
import socket
import sys

STREAMS = [0, 1, 2]


def ask(address, arguments):
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as server:
        server.connect(address)
        socket.send_fds(server, [json.dumps([os.getcwd(), arguments]).encode()], STREAMS)
        return int(server.recv(16) or 1)


def serve(address, core):
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listener:
        listener.bind(address)
        listener.listen()
        main = _load(core)
        while True:
            client, _ = listener.accept()
            with client:
                request, streams, *_ = socket.recv_fds(client, 1 << 20, len(STREAMS))
                if not (worker := os.fork()):
                    break
                for stream in streams:
                    os.close(stream)
                client.send(b"%d" % os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1]))
    for stream, place in zip(streams, STREAMS, strict=True):
        os.dup2(stream, place)
    sys.stdout, sys.stderr = (os.fdopen(place, "w", encoding="utf-8", closefd=False) for place in STREAMS[1:])
    folder, arguments = json.loads(request)
    os.chdir(folder)
    sys.argv = arguments[arguments.index("--events") - 1 :]
    main()


def _load(core):
    sys.path.insert(0, core)
    import gc
    import logging

    import geosteiner.results.exports.export  # noqa: F401
    from geosteiner.cli import main
    from geosteiner.workflows import warmup

    for kind in ("plane", "polygons"):
        warmup._design(kind)
    logging.getLogger("geosteiner").disabled = False
    gc.freeze()
    return main


if __name__ == "__main__":
    sys.exit(serve(*sys.argv[2:]) if sys.argv[1] == "serve" else ask(sys.argv[1], sys.argv[2:]))
