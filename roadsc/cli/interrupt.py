"""Make Ctrl-C end the program within a second, whatever it is doing.

Python raises KeyboardInterrupt only between statements, and a kernel or a library may run for
minutes without one. But a signal also writes its number to a socket, at once. From then on:

- Python code unwinds as usual, which is nearly always the end of it;
- after `_TO_UNWIND`, a thread runs the exit handlers, which remove unfinished files, and exits;
- after `_TO_EXIT`, if a library has held the GIL all along, a thread of machine code exits.

Files are written under another name and renamed when whole, and the processes of a sweep end with
their parent, so even the last way leaves nothing half-written and nothing running.
"""

import atexit
import ctypes
import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from typing import Any

INTERRUPTED = 130  # the exit code, as shells give it
_TO_UNWIND, _TO_EXIT = 0.4, 0.8  # seconds

# Pass signals on from one socket to another, up to the first SIGINT; then wait, and exit.
_RELAY = f"""
declare i64 @read(i32, i8*, i64)
declare i64 @write(i32, i8*, i64)
declare i32 @usleep(i32)
declare void @_exit(i32)

define void @relay(i32 %source, i32 %target) {{
  %cell = alloca i8
  br label %listen
listen:
  store i8 0, i8* %cell
  %count = call i64 @read(i32 %source, i8* %cell, i64 1)
  %closed = icmp eq i64 %count, 0
  br i1 %closed, label %end, label %pass
pass:
  call i64 @write(i32 %target, i8* %cell, i64 1)
  %signal = load i8, i8* %cell
  %interrupted = icmp eq i8 %signal, {int(signal.SIGINT)}
  br i1 %interrupted, label %stop, label %listen
stop:
  call i32 @usleep(i32 {int(_TO_EXIT * 1e6)})
  call void @_exit(i32 {INTERRUPTED})
  br label %end
end:
  ret void
}}
"""


def stop_promptly() -> None:
    """Watch for Ctrl-C from now until the process ends. Call it once, on the main thread."""
    signals, wakeup = socket.socketpair()
    wakeup.setblocking(False)
    signal.set_wakeup_fd(wakeup.detach(), warn_on_full_buffer=False)
    if os.name == "posix":
        with suppress(ImportError, OSError, RuntimeError):  # as where no code may be generated
            signals = _relayed(signals)
    threading.Thread(target=_watch, args=[signals], daemon=True).start()


def _watch(signals: socket.socket) -> None:
    while (number := signals.recv(1)) != bytes([signal.SIGINT]):
        if not number:
            return
    time.sleep(_TO_UNWIND)
    try:
        atexit._run_exitfuncs()
        if sys.stderr.isatty():
            os.write(2, b"\x1b[?25h\n")  # a progress bar hides the cursor
        sys.stdout.flush()
    finally:
        os._exit(INTERRUPTED)


def _relayed(signals: socket.socket) -> socket.socket:
    """Start `_RELAY` on a thread, and return the socket to which it passes the signals."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(opt=0)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(_RELAY), machine)
    engine.finalize_object()
    signature = ctypes.CFUNCTYPE(None, ctypes.c_int, ctypes.c_int)
    relay: Any = signature(engine.get_function_address("relay"))
    relay.engine = engine  # which owns the code
    relayed, target = socket.socketpair()
    threading.Thread(target=relay, args=[signals.detach(), target.detach()], daemon=True).start()
    return relayed
