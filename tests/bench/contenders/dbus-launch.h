/* Starting dbus-broker without systemd. */
#pragma once

#define DBUS_SOCKET "dbus"
#define DBUS_ADDRESS "unix:path=" DBUS_SOCKET
#define DBUS_CONFIG "dbus.conf"
#define DBUS_LAUNCHER "dbus-broker-launch"

/* Starts the launcher and its broker, with DBUS_CONFIG and on DBUS_SOCKET. */
void dbus_launch(void);
