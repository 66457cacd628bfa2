# A Debian 12 machine as docs/deploy.md assumes it: systemd, sudo, and no walkman. It starts from
# the product's image so that the machines need not each fetch the same libraries. One of them runs
# tinyproxy.
ARG IMAGE
FROM ${IMAGE}
USER root
RUN dpkg --purge walkman && userdel walkman && \
    rm -r /var/lib/walkman /var/lib/walkman-agent /etc/walkman /srv/walkman && \
    echo 'Acquire::Languages "none";' >/etc/apt/apt.conf.d/languages && apt-get -qq update && \
    DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends \
      systemd sudo procps tinyproxy-bin && \
    useradd --create-home admin && \
    echo 'admin ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/admin && \
    systemctl mask console-getty getty.target systemd-binfmt systemd-modules-load systemd-sysctl \
      systemd-remount-fs proc-sys-fs-binfmt_misc.automount sys-kernel-config.mount \
      sys-kernel-debug.mount sys-kernel-tracing.mount apt-daily.timer apt-daily-upgrade.timer \
      fstrim.timer e2scrub_all.timer e2scrub_reap
ENV container=docker
# systemd needs a writable control group. It starts only in one that holds this container alone:
# the host's root group has no cgroup.type, and a process from outside would be listed as 0.
ENTRYPOINT mount -t cgroup2 none /sys/fs/cgroup && test -e /sys/fs/cgroup/cgroup.type && \
    ! grep -qx 0 /sys/fs/cgroup/cgroup.procs && exec /lib/systemd/systemd
