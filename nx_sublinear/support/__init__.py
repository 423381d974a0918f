"""What every package needs: compiling in ``jit``, threads and locks in ``process``, the checks of
arguments in ``checks``, and shared text in ``docstrings``.
"""
