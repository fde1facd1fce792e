#!/usr/bin/env bash
# Runs a command beside a one-node SLURM from Debian's packages: with-cluster.sh COMMAND...
#
# The cluster has no authentication, so it lives in namespaces of its own. It sees only loopback, its configuration
# is mounted for it alone, and all its processes end with the command.
set -euo pipefail

fail() {
  echo "Error: $*" >&2
  exit 1
}

refuse_existing_slurm() {
  local conf
  for conf in "${SLURM_CONF:-}" /etc/slurm/slurm.conf /etc/slurm-llnl/slurm.conf /usr/local/etc/slurm.conf \
    /run/slurm/conf/slurm.conf; do
    [ ! -e "$conf" ] || fail "This machine has a SLURM configuration of its own ($conf). Test on another machine."
  done
  [ -z "${SLURM_CONF_SERVER:-}${SLURM_JOB_ID:-}" ] || fail "This machine is part of a SLURM cluster. Test on another."
}

install_slurm() {
  if command -v slurmctld slurmd sbatch ip | wc -l | grep -qx 4; then return; fi
  command -v apt-get >/dev/null || fail "Installing SLURM needs Debian's or Ubuntu's apt-get."
  # Keeps the packages from starting services outside the namespaces.
  if [ ! -e /usr/sbin/policy-rc.d ]; then
    trap 'rm -f /usr/sbin/policy-rc.d' EXIT
    printf '#!/bin/sh\nexit 101\n' | install -m 755 /dev/stdin /usr/sbin/policy-rc.d
  fi
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends slurmctld slurmd slurm-client iproute2
}

start_cluster() {
  hostname localhost
  ip link set lo up
  ip address add 127.0.0.2/8 dev lo # With 127.0.0.1 alone, getaddrinfo takes IPv4 for absent.
  # The SLURM plugin drops SLURM_CONF, so the configuration must be at the standard place.
  mount -t tmpfs none /etc/slurm
  mkdir /etc/slurm/state /etc/slurm/spool
  cat >/etc/slurm/slurm.conf <<CONF
ClusterName=fairolh
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/none
CredType=cred/none
SlurmUser=root
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MinJobAge=600
StateSaveLocation=/etc/slurm/state
SlurmdSpoolDir=/etc/slurm/spool
SlurmctldPidFile=/etc/slurm/slurmctld.pid
SlurmdPidFile=/etc/slurm/slurmd.pid
SlurmctldLogFile=/etc/slurm/slurmctld.log
SlurmdLogFile=/etc/slurm/slurmd.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=$(awk '/MemTotal/ {print int($2 / 1024)}' /proc/meminfo)
PartitionName=test Nodes=localhost Default=YES MaxTime=INFINITE State=UP
CONF
  # On cgroup v2, slurmd would ask systemd for a scope, which it cannot reach from these namespaces.
  echo IgnoreSystemd=yes >/etc/slurm/cgroup.conf
  slurmctld
  slurmd
  for _ in $(seq 60); do
    if [ "$(sinfo --noheader --format=%T 2>/dev/null)" = idle ]; then return; fi
    sleep 0.5
  done
  tail /etc/slurm/*.log >&2
  fail "SLURM did not come up."
}

if [ "$$" = 1 ] && [ "${1:-}" = --inside ]; then
  shift
  start_cluster
  FAIROLH_TEST_CLUSTER=1 "$@"
  exit
fi
refuse_existing_slurm
[ "$(id -u)" = 0 ] || fail "Starting SLURM needs root. Use sudo, on a machine that is yours to change."
PATH=$PATH:/usr/sbin
(install_slurm)
namespaces=(unshare --net --uts --mount --pid --fork --kill-child --mount-proc)
"${namespaces[@]}" true || fail "This machine does not let root create namespaces. Use a virtual machine."
exec "${namespaces[@]}" bash "$0" --inside "$@"
