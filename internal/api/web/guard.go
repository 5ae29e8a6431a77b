package web

import (
	"cmp"
	"crypto/subtle"
	"net"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
)

var safetyHeaders = map[string]string{
	"Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
		"base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
	"Cross-Origin-Opener-Policy":   "same-origin",
	"Cross-Origin-Resource-Policy": "same-origin",
	"Referrer-Policy":              "same-origin",
	"X-Content-Type-Options":       "nosniff",
	"Cache-Control":                "no-store",
}

// guard keeps out other sites in the same browser, and whoever lacks the token.
type guard struct {
	token   string
	exposed bool
	names   []string
}

func newGuard(token, listenHost string, exposed bool) guard {
	names := []string{"localhost", strings.ToLower(cmp.Or(listenHost, "localhost"))}
	if exposed {
		names = append(names, machineName(), machineName()+".local")
	}
	return guard{token, exposed, names}
}

func machineName() string {
	name, _ := os.Hostname()
	return strings.ToLower(cmp.Or(name, "localhost"))
}

// site checks every request. A foreign name that resolves to this machine is how DNS rebinding works.
func (g guard) site(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for name, value := range safetyHeaders {
			w.Header().Set(name, value)
		}
		switch {
		case !g.ownHost(r.Host):
			refuse(w, http.StatusForbidden, "this is not a name of the page: open the address that exod web printed")
		case fromAnotherSite(r):
			refuse(w, http.StatusForbidden, "requests from other sites are refused")
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// ownHost takes any port, as a tunnel changes it.
func (g guard) ownHost(hostPort string) bool {
	host := strings.ToLower((&url.URL{Host: hostPort}).Hostname())
	if ip := net.ParseIP(host); ip != nil {
		return g.exposed || ip.IsLoopback()
	}
	return slices.Contains(g.names, host)
}

func fromAnotherSite(r *http.Request) bool {
	if origin := r.Header.Get("Origin"); origin != "" && origin != "http://"+r.Host {
		return true
	}
	followsLink := r.URL.Path == "/" && r.Header.Get("Sec-Fetch-Dest") == "document"
	return !followsLink && !slices.Contains([]string{"", "none", "same-origin"}, r.Header.Get("Sec-Fetch-Site"))
}

func (g guard) holdsToken(r *http.Request) bool {
	return subtle.ConstantTimeCompare([]byte(r.Header.Get("Authorization")), []byte("Bearer "+g.token)) == 1
}

func (g guard) command(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if !g.holdsToken(r) {
			w.Header().Set("WWW-Authenticate", "Bearer")
			refuse(w, http.StatusUnauthorized, "this needs the token: open the whole address that exod web printed when it last started")
			return
		}
		next(w, r)
	}
}

func (g guard) watch(next http.HandlerFunc) http.HandlerFunc {
	if g.exposed {
		return g.command(next)
	}
	return next
}
