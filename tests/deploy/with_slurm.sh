#!/usr/bin/env bash
# Run a command beside a one-node Slurm:  with_slurm.sh COMMAND [ARGUMENT...]
#
# It needs root, on Debian or Ubuntu. The packages are unpacked in a temporary folder and laid over
# /usr and /etc in private namespaces. So the machine's own Slurm, if it has one, is neither
# changed nor reachable, no port is open to others, and every process ends with this script.
set -euo pipefail

fail() {
    echo "with_slurm.sh: $*" >&2
    exit 2
}

unpack_packages() {
    mkdir -p "$folder"/{lists/partial,archives/partial} "$folder"/root/usr/{bin,sbin,lib}
    local apt=(apt-get -qq -o APT::Sandbox::User=root -o Debug::NoLocking=true
        -o "Dir::State::Lists=$folder/lists" -o "Dir::Cache=$folder")
    "${apt[@]}" update
    "${apt[@]}" install --download-only --reinstall --no-install-recommends \
        slurmctld slurmd slurm-client slurm-wlm-basic-plugins munge iproute2 >/dev/null
    ln -s usr/{bin,sbin,lib} "$folder/root"
    for package in "$folder"/archives/*.deb; do
        dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink -C "$folder/root"
    done
    # Debian's installer would make these links.
    for daemon in "$folder"/root/usr/sbin/slurm*-wlm; do
        if [[ -e $daemon ]]; then ln -s "${daemon##*/}" "${daemon%-wlm}"; fi
    done
}

configure() {
    mkdir -p "$folder"/{etc/slurm,state,spool}
    echo "127.0.0.1 localhost node" >"$folder/etc/hosts"
    cat >"$folder/etc/slurm/slurm.conf" <<END
ClusterName=test
SlurmctldHost=node(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
MinJobAge=43200
NodeName=node NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=debug Nodes=ALL Default=YES State=UP
PartitionName=long Nodes=ALL State=UP
END
    # At the default places, since Snakemake's job steps drop SLURM_CONF.
    mount -t overlay overlay -o "lowerdir=$folder/root/usr:/usr" /usr
    mount -t overlay overlay -o "lowerdir=$folder/etc:/etc" /etc
    mount --bind "$folder/etc/slurm" /etc/slurm
    mount -t tmpfs tmpfs /run
    unset "${!SLURM_@}" "${!SBATCH_@}" "${!SRUN_@}" "${!SQUEUE_@}"
    export PATH=/usr/sbin:/usr/bin:$PATH

    hostname node
    ip link set lo up
    ip address add 127.0.0.2/8 dev lo # name look-up fails with 127.0.0.1 alone
}

wait_until() {
    for _ in {1..120}; do
        if "$@" &>/dev/null; then return; fi
        sleep 0.5
    done
    tail -n 30 "$folder"/*.log >&2
    fail "Slurm did not start"
}

node_is_idle() { [[ $(sinfo --noheader --format=%T) == idle ]]; }

start_daemons() {
    mkdir /run/munge
    mungekey --create --keyfile /run/munge/key
    munged --foreground --force --key-file /run/munge/key --seed-file /run/munge/seed \
        &>"$folder/munged.log" &
    wait_until munge --no-input
    slurmctld -D -c &>"$folder/slurmctld.log" &
    slurmd -D &>"$folder/slurmd.log" &
    wait_until node_is_idle
}

if [[ $$ == 1 && -n ${QNF_TEST_SLURM-} ]]; then
    # The first process of the namespaces: when it ends, the kernel ends all the others.
    folder=$QNF_TEST_SLURM
    program=$(command -v "$1") || fail "there is no command $1"
    configure
    start_daemons
    "$program" "${@:2}"
else
    (($#)) || fail "usage: with_slurm.sh COMMAND [ARGUMENT...]"
    ((EUID == 0)) || fail "it needs root, to make namespaces"
    command -v apt-get >/dev/null || fail "it needs Debian or Ubuntu, for Slurm's packages"
    folder=$(mktemp -d /tmp/qnf-slurm.XXXXXX)
    trap 'rm -rf "$folder"' EXIT
    unpack_packages
    QNF_TEST_SLURM=$folder unshare --net --mount --uts --ipc --pid --mount-proc --kill-child \
        bash "$0" "$@"
fi
