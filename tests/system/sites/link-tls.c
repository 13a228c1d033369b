/* Whom dgram-link trusts over TLS, and connections that hang before they are made. */
#include <netinet/in.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <sys/mount.h>

#include "tests/paths.h"
#include "tests/rig/rig.h"
#include "tests/rig/sites.h"

#define BY_CA "-CA ca.pem -CAkey ca.key"
#define OVERDUE "the name lookup or the TLS handshake took over"
#define TLS_URL(host) text_format("tls://%s:%u", host, nats_port(0))

/* Makes NAME.pem and NAME.key. `subject` is such as DNS:hub or IP:127.0.0.1. */
static void certificate_make_for(const char *name, const char *subject, const char *issuer_options)
{
	shell("openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 "
	      "-subj /CN=%s -addext subjectAltName=%s -keyout %s.key -out %s.pem %s",
	      name, subject, name, name, issuer_options);
}

static void certificate_make(const char *name, const char *issuer_options)
{
	certificate_make_for(name, text_format("DNS:%s", name), issuer_options);
}

TEST(tls_checks_both_sides, .no_bus = true)
{
	certificate_make("ca", "");
	certificate_make("stranger", "");
	certificate_make("hub", "-CA ca.pem -CAkey ca.key");
	certificate_make("site", "-CA ca.pem -CAkey ca.key");
	NATS_START("--tlsverify", "--tlscert=hub.pem", "--tlskey=hub.key", "--tlscacert=ca.pem");
	for (uint32_t site = 1; site <= 4; site++)
		site_start(site);
	LINK_START(1, "--tls-ca=ca.pem", "--tls-name=hub", "--tls-cert=site.pem",
	           "--tls-key=site.key");
	LINK_START(2, "--tls-ca=ca.pem", "--tls-name=hub", "--tls-cert=site.pem",
	           "--tls-key=site.key");
	sites_await(2);
	await_log(LINK_START(3, "--tls-ca=stranger.pem", "--tls-name=hub", "--tls-cert=site.pem",
	                     "--tls-key=site.key"),
	          "unable to get local issuer");
	await_log(LINK_START(4, "--tls-ca=ca.pem", "--tls-cert=site.pem", "--tls-key=site.key"),
	          "mismatch");
	sites_finish();
}

TEST(a_tls_url_never_falls_back_to_plain_text, .no_bus = true)
{
	NATS_START();
	site_start(1);
	await_log(link_start(1, ARGV("--server", text_format("tls://127.0.0.1:%u", nats_port(0)))),
	          "Secure Connection not available");
	sites_finish();
}

static void hub_start(void)
{
	NATS_START("--tls", "--tlscert=hub.pem", "--tlskey=hub.key");
}

static void hub_certify(const char *subject)
{
	certificate_make("ca", "");
	certificate_make_for("hub", subject, BY_CA);
}

/* OpenSSL finds the machine's authorities in a file and in a directory, which these stand for. */
static void expect_only_the_named_authority(const char *variable, const char *path)
{
	hub_certify("IP:127.0.0.1");
	certificate_make("own", "");
	shell("mkdir store; cp ca.pem store; openssl rehash store");
	assert_ok(setenv(variable, path, true));
	hub_start();
	site_start(1);
	site_start(2);
	await_log(link_start(1, ARGV("--server", TLS_URL("127.0.0.1"))), "has joined");
	await_log(LINK_START(2, "--tls-ca=own.pem"), "unable to get local issuer");
	sites_finish();
}

TEST(tls_ca_replaces_the_machines_file_of_authorities, .no_bus = true)
{
	expect_only_the_named_authority("SSL_CERT_FILE", "ca.pem");
}

TEST(tls_ca_replaces_the_machines_directory_of_authorities, .no_bus = true)
{
	expect_only_the_named_authority("SSL_CERT_DIR", "store");
}

TEST(a_certificate_must_have_the_host_of_the_url, .no_bus = true)
{
	hub_certify("DNS:elsewhere,IP:127.0.0.2");
	hub_start();
	site_start(1);
	site_start(2);
	await_log(link_start(1, ARGV("--server", TLS_URL("localhost"), "--tls-ca=ca.pem")),
	          "hostname mismatch");
	await_log(LINK_START(2, "--tls-ca=ca.pem"), "mismatch");
	sites_finish();
}

/*
 * Server 0 tells the link of server 1, at `advertised`, and dies. Server 1 has the certificate
 * second.pem, and a max_payload that the link reports once it has logged in there.
 */
static struct process *link_fail_over(const char *advertised, const char *const *arguments)
{
	const char *route = text_format("nats://127.0.0.1:%u", loopback_port());

	file_write("second.conf", "max_payload: 4096\n");
	nats_start(0, ARGV("--tls", "--tlscert=hub.pem", "--tlskey=hub.key", "--cluster_name=test",
	                   "--cluster", route));
	nats_start(1, ARGV("--config=second.conf", "--tls", "--tlscert=second.pem",
	                   "--tlskey=second.key", "--cluster_name=test", "--routes", route,
	                   text_format("--cluster=nats://127.0.0.1:%u", loopback_port()),
	                   text_format("--client_advertise=%s:%u", advertised, nats_port(1))));
	site_start(1);
	WAIT_UNTIL(strstr(nats_greeting(0), text_format("%s:%u", advertised, nats_port(1))));
	await_log(link_start(1, arguments), "cannot open the stream");
	process_kill(nats_process(0));
	return site_link(1);
}

TEST(a_server_learnt_by_its_address_may_have_the_configured_name, .no_bus = true)
{
	hub_certify("DNS:localhost");
	certificate_make_for("second", "DNS:localhost", BY_CA);
	await_log(link_fail_over("127.0.0.1",
	                         ARGV("--server", TLS_URL("localhost"), "--tls-ca=ca.pem")),
	          "max_payload must be");
	sites_finish();
}

TEST(with_tls_ca_a_learnt_server_may_have_its_own_name, .no_bus = true)
{
	hub_certify("IP:127.0.0.1");
	certificate_make_for("second", "DNS:localhost", BY_CA);
	await_log(link_fail_over("localhost", ARGV("--server", nats_url(0), "--tls-ca=ca.pem")),
	          "max_payload must be");
	sites_finish();
}

TEST(without_tls_ca_a_learnt_server_must_have_the_configured_name, .no_bus = true)
{
	hub_certify("IP:127.0.0.1");
	certificate_make_for("second", "DNS:localhost", BY_CA);
	assert_ok(setenv("SSL_CERT_FILE", "ca.pem", true));
	await_log(link_fail_over("localhost", ARGV("--server", TLS_URL("127.0.0.1"))), "mismatch");
	sites_finish();
}

static int loopback_bind(int type, unsigned port)
{
	struct sockaddr_in address = { AF_INET, htons((uint16_t)port), { htonl(INADDR_LOOPBACK) } };
	int fd = socket(AF_INET, type | SOCK_CLOEXEC, 0);

	assert_ok(setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){ 1 }, sizeof(int)));
	assert_ok(bind(fd, (struct sockaddr *)&address, sizeof(address)));
	return fd;
}

/* Takes the link's next connection in place of server 0, as far as the start of the handshake. */
static int handshake_catch(void)
{
	AUTO_CLOSE int listener = loopback_bind(SOCK_STREAM, nats_port(0));
	char hello[4096];

	assert_ok(listen(listener, 1));

	int fd = accept4(listener, NULL, NULL, SOCK_CLOEXEC);

	assert_ok(dprintf(fd, "INFO {\"proto\":1,\"tls_required\":true}\r\n"));
	assert_true(read(fd, hello, sizeof(hello)) > 0);
	return fd;
}

TEST(a_silent_handshake_is_given_up_at_first_and_after_an_outage, .no_bus = true)
{
	hub_certify("IP:127.0.0.1");
	site_start(1);

	struct process *link = LINK_START(1, "--tls-ca=ca.pem");

	for (size_t round = 1; round <= 2; round++) {
		int silent = handshake_catch();

		hub_start();
		WAIT_UNTIL(text_count(process_err(link), "has joined") == round);
		assert_int_equal(text_count(process_err(link), OVERDUE), round);
		close(silent);
		process_kill(nats_process(0));
	}
	sites_finish();
}

TEST(a_handshake_that_trickles_is_given_up, .no_bus = true)
{
	static const char long_record[] = { 22, 3, 3, 63, 0 };

	certificate_make("ca", "");
	site_start(1);
	LINK_START(1, "--tls-ca=ca.pem");

	AUTO_CLOSE int fd = handshake_catch();

	assert_ok(write(fd, long_record, sizeof(long_record)));
	WAIT_UNTIL(poll(NULL, 0, BRIEFLY_MS) == 0 && send(fd, "", 1, MSG_NOSIGNAL) < 0);
	await_log(site_link(1), OVERDUE);
	sites_finish();
}

static void network_make_private(void)
{
	if (unshare(CLONE_NEWNET | CLONE_NEWNS) < 0 ||
	    mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) < 0)
		test_skip("it may not have a network namespace");
	shell("PATH=$PATH:/sbin ip link set lo up");
}

static void file_cover(const char *path, const char *text)
{
	file_write(path_name(path), text);
	assert_ok(mount(path_name(path), path, NULL, MS_BIND, NULL));
}

TEST(a_name_lookup_that_hangs_does_not_keep_the_link_from_another_server, .no_bus = true)
{
	network_make_private();
	file_cover("/etc/nsswitch.conf", "hosts: dns\n");
	file_cover("/etc/resolv.conf", "nameserver 127.0.0.1\noptions timeout:30 attempts:5\n");

	int silent_dns = loopback_bind(SOCK_DGRAM, 53);

	site_start(1);
	await_log(LINK_START(1, "--server=hub.test"), "hub.test or the others: " OVERDUE);
	NATS_START();
	await_log(site_link(1), "has joined");
	sites_finish();
	close(silent_dns);
}

TEST(a_certificate_may_have_an_ipv6_address, .no_bus = true)
{
	network_make_private();
	if (!strstr(shell("PATH=$PATH:/sbin ip address"), "::1"))
		test_skip("there is no IPv6");
	hub_certify("IP:::1");
	NATS_START("--addr=::1", "--tls", "--tlscert=hub.pem", "--tlskey=hub.key");
	site_start(1);
	await_log(link_start(1, ARGV("--server", TLS_URL("[::1]"), "--tls-ca=ca.pem")),
	          "has joined");
	sites_finish();
}

/* The recipe is added to the file as Debian ships it. That file listens on 127.0.0.1 alone. */
TEST(the_manuals_recipe_is_reached_from_another_address, .no_bus = true)
{
	network_make_private();
	file_cover("/etc/hosts", "127.0.0.2 north\n");
	certificate_make("ca", "");
	certificate_make("north", BY_CA);
	file_write("link.token", "a long random word\n");
	shell("manual='%s/man/dgram-sites.7.scd'; local='s,/etc/[a-z]*/,,';"
	      "printf 'host: 127.0.0.1\\nport: 4222\\nstore_dir: store\\n' >nats.conf;"
	      "sed -n \"$local; /^host:/,/^authorization/p\" \"$manual\" >>nats.conf;"
	      "sed -n \"$local; /^.link.$/,/^export/p\" \"$manual\" >link.conf",
	      SOURCE_DIRECTORY);

	struct process *server = START(NATS_SERVER, "--config=nats.conf");

	site_start(1);
	await_log(link_start(1, ARGV("--config=link.conf")), "has joined");
	sites_finish();
	process_kill(server);
}
