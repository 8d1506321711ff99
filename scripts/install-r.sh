#!/bin/sh
# Installs whichever of R, its packages and rpy2 are missing. Usage: install-r.sh PYTHON
set -eu
python=$1
r_packages="lme4 geepack mvtnorm jsonlite digest lintr"

missing_r=$r_packages
from_apt="r-base-core r-base-dev"
if command -v Rscript >/dev/null; then
    # shellcheck disable=SC2086
    missing_r=$(Rscript -e 'cat(Filter(function(p) !nzchar(system.file(package = p)), commandArgs(TRUE)))' $r_packages)
    from_apt=
fi
for package in $missing_r; do from_apt="$from_apt r-cran-$package"; done

has_rpy2() { "$python" -c 'import importlib.util, sys; sys.exit(not importlib.util.find_spec("rpy2"))'; }

# rpy2 compiles against R, and links to the libraries that R was built with.
if ! has_rpy2 && command -v dpkg-query >/dev/null; then
    for package in r-base-dev libtirpc-dev libdeflate-dev libzstd-dev; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            from_apt="$from_apt $package"
    done
    "$python" -c 'import os, sys, sysconfig; sys.exit(not os.path.exists(sysconfig.get_path("include") + "/Python.h"))' ||
        from_apt="$from_apt python3-dev"
fi

if [ -n "$from_apt" ]; then
    if ! command -v apt-get >/dev/null; then
        echo "The tests need R (https://www.r-project.org) and these R packages: $missing_r" >&2
        echo "Install them and run this again, or run 'make test-python' to test without R." >&2
        exit 3
    fi
    sudo=
    [ "$(id -u)" -eq 0 ] || sudo=sudo
    echo "Installing with ${sudo:+sudo }apt-get: $from_apt"
    $sudo apt-get update -qq
    # shellcheck disable=SC2086
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $from_apt
fi

if ! "$python" -m enrt_bridge doctor >/dev/null; then
    extra=$(Rscript -e 'cat(if (getRversion() < "4.5") "r-legacy" else "r")')
    echo "Installing the rpy2 that suits this R (the '$extra' extra)"
    # One that is there but does not work was built for another R, so build it afresh.
    "$python" -m pip --quiet uninstall --yes rpy2 rpy2-rinterface rpy2-robjects 2>/dev/null
    "$python" -m pip --quiet --disable-pip-version-check install --no-cache-dir --editable ".[$extra]"
    "$python" -m enrt_bridge doctor
fi
