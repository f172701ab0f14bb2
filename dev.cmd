@echo off
rem ./dev for Windows: sets up .venv, and then runs the demo or the tests in it.
setlocal
cd /d "%~dp0"
set "target="
if "%~1"=="demo" set "target=.[report]"
if "%~1"=="test" set "target=.[test]"
if "%~1"=="install" set "target=.[test]"
if not defined target (echo usage: dev demo ^| test [pytest options] ^| install 1>&2 & exit /b 2)
if not exist .venv python -m venv .venv
.venv\Scripts\python -m pip install --quiet -e "%target%"
if errorlevel 1 exit /b 1
if "%~1"=="demo" .venv\Scripts\python examples\demo.py
if "%~1"=="test" .venv\Scripts\python -m pytest %2 %3 %4 %5 %6 %7 %8 %9
