// A browser cannot resolve a package's name without an import map, which the page's Content-Security-Policy forbids.
// So the console imports Preact from here, and the API serves Preact's own module in place of this file. Add nothing.
export * from 'preact';
