"""Where compiled kernels are kept. Importing this loads Numba.

Numba's own cache notices edits only to a kernel's own file, trusts what it reads, and has an index that hosts with
different processors can mix up. Here each compiled kernel is one file with a checksum, named for all that it was built
from, so there is no index.

That takes a few private names of Numba. Each is looked up before it is relied on, and any failure costs only the cache.
"""

import fcntl
import hashlib
import importlib
import inspect
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import binding
from numba.core import caching, serialize
from numba.core.runtime import rtsys

from mpi_graphs.kernels.code_digest import digest_of

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class _LastResort(caching.InTreeCacheLocator):
    """The folder beside the source, though it cannot be written."""

    def ensure_cache_path(self) -> None:
        pass


class _Locating(caching.CompileResultCacheImpl):
    _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, _LastResort)


class KernelCache(caching.FunctionCache):
    """A dispatcher's cache, in the folder that Numba would choose. It also reads those that it cannot write.

    Raises `RuntimeError` if the function has no file, and `AttributeError` if a private name is gone.
    """

    _cache_file: Any
    _impl_class = _Locating

    def __init__(
        self, dispatcher: Any, built_from: str, on_miss: Callable[[], object], on_failure: Callable[[Exception], None]
    ) -> None:
        function = dispatcher.py_func
        super().__init__(function)
        # Replacing a name that Numba no longer uses would fail in silence.
        _ = dispatcher._cache, self._cache_file, super()._index_key, self._load_overload
        tools = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
        settings = (numba.config.BOUNDSCHECK, str(numba.config.OPT), numba.config.DEBUGINFO_DEFAULT)
        name = f"{function.__name__}-{digest_of(built_from, tools, settings)}"
        self._cache_file = self._files = _Files([Path(self.cache_path), *_read_only_folders(function)], name)
        self.can_save = os.access(self.cache_path, os.W_OK)
        self._lock_file = Path(self.cache_path, f"{name}.lock")
        self._codegen, self._on_miss, self._on_failure = dispatcher.targetctx.codegen(), on_miss, on_failure
        dispatcher._cache = self

    def holds(self, signature: Any) -> bool:
        return any(path.exists() for path in self._files.paths(self._index_key(signature, self._codegen)))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load a kernel with only the runtime. Numba would first import all that it can compile, SciPy too."""
        loaded = None
        try:
            rtsys.initialize(context)
            loaded = self._load_overload(signature, context)
        except Exception as error:  # of any kind, since Numba's insides have changed
            self._on_failure(error)
        if loaded is None:
            self._on_miss()
        return loaded

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            with suppress(OSError):  # the kernel works all the same
                super().save_overload(signature, compiled)
        except Exception as error:
            self._on_failure(error)

    def _index_key(self, signature: Any, codegen: Any) -> str:
        """Return a digest of the signature and the target, whose part names the processor and its features."""
        return digest_of([_described(each) for each in signature], codegen.magic_tuple())

    @contextmanager
    def in_turn(self) -> Iterator[None]:
        """Hold the kernel's lock, its file open for writing as NFS needs. Where there are no locks, all go at once."""
        with ExitStack() as stack:
            with suppress(OSError):
                fcntl.flock(stack.enter_context(self._lock_file.open("ab")), fcntl.LOCK_EX)
            yield


def _read_only_folders(function: Any) -> list[Path]:
    """Return the folders that someone else may have filled, as in a module tree or an image."""
    source = inspect.getfile(function)
    kinds = [caching.UserProvidedCacheLocator] * bool(numba.config.CACHE_DIR) + [caching.InTreeCacheLocator]
    folders = (Path(kind(function, source).get_cache_path()) for kind in kinds)
    return [folder for folder in folders if not os.access(folder, os.W_OK)]


class _Files:
    """A kernel's files. New ones go into the first of the folders."""

    def __init__(self, folders: list[Path], name: str) -> None:
        self._folders, self._name = folders, name

    def load(self, key: str) -> Any:
        """Load a stored kernel. Return None if it is missing or damaged, so that it is built again."""
        content = next(filter(None, map(_checked_content, self.paths(key))), None)
        if content is None:
            return None
        if b"_numba_hashsecret" in content:  # the only symbols that neither the runtime nor Numba's start defines
            importlib.import_module("numba.cpython.hashing")
        return pickle.loads(content)

    def save(self, key: str, compiled: Any) -> None:
        content, path = serialize.dumps(_without_bitcode(compiled)), self.paths(key)[0]
        temporary = path.with_name(f".{os.urandom(8).hex()}.tmp")
        try:
            temporary.write_bytes(hashlib.sha256(content).digest() + content)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)

    def paths(self, key: str) -> list[Path]:
        return [folder / f"{self._name}-{key}.kernel" for folder in self._folders]


def _checked_content(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


def _without_bitcode(compiled: Any) -> Any:
    """Leave out what Numba keeps for inlining a kernel into others, since parsing that is a third of loading it.

    Only the name of the entry point is needed. What is not laid out as we know it stays whole.
    """
    try:
        (name, kind, (object_code, _)), description, *rest = compiled
        stub = binding.parse_assembly(f'define void @"{description.llvm_cpython_wrapper_name}"() {{ ret void }}')
    except (AttributeError, RuntimeError, TypeError, ValueError):
        return compiled
    return ((name, kind, (object_code, stub.as_bitcode())), description, *rest) if kind == "object" else compiled


def _described(kind: Any) -> str:
    """Describe an argument's type. Numba's own name for a named tuple leaves out the names of its fields."""
    if isinstance(kind, numba.types.BaseNamedTuple):
        return f"{kind.instance_class.__module__}.{kind.instance_class.__name__}{kind.fields}{[*map(_described, kind)]}"
    return str(kind)
