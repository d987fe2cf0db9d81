#!/bin/busybox sh
# shellcheck shell=dash
# The guest's first process. Runs /job among the host's files, and reports on the second serial port.
/bin/busybox --install -s /bin
set -e
mkdir -p /host /sbin
for module in /modules/*; do insmod "$module"; done
mount -t 9p -o ro,trans=virtio,version=9p2000.L,cache=loose,msize=262144 host /host
mount -t proc proc /host/proc
mount -t sysfs sysfs /host/sys
mount -t devtmpfs devtmpfs /host/dev
mount -t tmpfs -o size=90% tmpfs /host/run
ln -s /proc/self/fd /host/dev/fd
cp /job /host/run/job

# The kernel loads modules from this root, not from the job's.
cat >/sbin/modprobe <<'TEXT'
#!/bin/sh
exec chroot /host /sbin/modprobe -d "$(cat /kernel)" "$@"
TEXT
chmod +x /sbin/modprobe

status=0
chroot /host /bin/bash /run/job </host/dev/null || status=$?
# This bit stands for a warning. An oops ends the guest at once.
if [ $(($(cat /host/proc/sys/kernel/tainted) & 0x200)) != 0 ]; then
  echo "FAILED: the kernel complained"
  status=1
fi
[ $status = 0 ] || dmesg | grep -vE '] ([[:space:]]|[0-9a-f]{8}: )' | tail -n 60
echo $status >/host/dev/ttyS1
reboot -f
