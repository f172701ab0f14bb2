# Copies the checkout to a new folder, so that a special build leaves the ordinary one alone.
copy_checkout() {
    rm -rf "$1"
    mkdir -p "$1"
    git ls-files -z --cached --others --exclude-standard | tar -c --null --ignore-failed-read -T - | tar -x -C "$1"
}

# Moves to a temporary copy, which Python then imports the package from.
enter_copy() {
    copy=$(mktemp -d)
    trap 'rm -rf "$copy"' EXIT
    copy_checkout "$copy/main"
    cd "$copy/main"
    ln -s ../compat kendall_cy/compat
    export PYTHONPATH="$PWD"
}
