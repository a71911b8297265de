// The build's last step: the bundles, their licences, and a digest of the source. Every other module stays one file.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

/** What package.json has as `dependencies` stays outside, and is shared with the application. The rest goes in. */
const common = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  external: [...Object.keys(dependencies), '#*', 'pnpapi'],
  // Of a package's two forms, only the ES module lets unused code be left out.
  mainFields: ['module', 'main'],
  // `import()` would start Node's loader of ES modules, for files that are none.
  supported: { 'dynamic-import': false },
  metafile: true,
  logLevel: 'warning',
};

const isOurs = (path) => !relative('.', path).includes('node_modules');
const plugin = (name, setup) => ({ name, setup });
const leaveOut = (filter) =>
  plugin('leave-out', ({ onResolve }) =>
    onResolve({ filter }, ({ path, importer }) =>
      isOurs(importer) && !/commands\/check\.js$/.test(path) ? { path, external: true } : undefined,
    ),
  );

/** Takes the place of one of our modules, with the parts of other packages that it uses. */
const withPackages = (module) =>
  build({
    ...common,
    entryPoints: [`${module}.ts`],
    outfile: `dist/${module}.js`,
    plugins: [leaveOut(/^\.\.?\/.*\.js$/)],
  });

/** A module still finds the files beside it. */
const keepPlaces = (bundleFolder) =>
  plugin('keep-places', ({ onLoad }) =>
    onLoad({ filter: /\.ts$/ }, ({ path }) => {
      const placeOf = (source) =>
        `require('node:path').join(__dirname, ${JSON.stringify(relative(bundleFolder, source))})`;
      const contents = readFileSync(path, 'utf8').replace(/\b__(dir|file)name\b/g, (_all, kind) =>
        placeOf(kind === 'dir' ? dirname(path) : path.replace(/\.ts$/, '.js')),
      );
      return { contents, loader: 'ts' };
    }),
  );

/** The whole program, but for the other commands. See cli/main.ts. */
const check = build({
  ...common,
  entryPoints: ['cli/program/start-check.ts'],
  external: common.external.filter((name) => !['commander', 'lru-cache'].includes(name)),
  outfile: 'dist/cli/program/start-check.js',
  plugins: [leaveOut(/^\.\.\/commands\//), keepPlaces('cli/program')],
});

/** A proxy's first DDL waits for this thread to start, and its many modules take three times as long to load as one. */
const analysisWorker = build({
  ...common,
  entryPoints: ['src/verdicts/analysis-worker.ts'],
  outfile: 'dist/src/verdicts/analysis-worker.js',
});

const bundles = await Promise.all([
  // OpenTelemetry's SDK would take 42 MB of an install.
  withPackages('cli/telemetry/otlp-export'),
  withPackages('proxy/admin/prometheus'),
  // The command that comes with pino-pretty depends on a package that Yarn refuses on Node 20.
  withPackages('cli/telemetry/log-format'),
  check,
  analysisWorker,
]);

const inputs = bundles.flatMap(({ metafile }) => Object.keys(metafile.inputs));
const packages = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
const namesByLicence = new Map();
for (const folder of [...packages].sort()) {
  const { name, version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
  if (!file) throw new Error(`${name} has no licence file, and so cannot be bundled`);
  const licence = readFileSync(join(folder, file), 'utf8');
  namesByLicence.set(licence, [...(namesByLicence.get(licence) ?? []), `${name} ${version}`]);
}
writeFileSync(
  'dist/THIRD-PARTY-LICENSES.txt',
  [...namesByLicence].map(([licence, names]) => `${names.join('\n')}\n\n${licence}`).join(`\n${'='.repeat(80)}\n\n`),
);

// Part of the key of each cached catalog. package.json has our version, and that of PGlite.
const sources = readdirSync('src', { recursive: true }).filter((path) => path.endsWith('.ts'));
const digest = createHash('sha256').update(readFileSync('package.json'));
for (const path of sources.sort()) digest.update(readFileSync(join('src', path)));
writeFileSync('dist/source-digest.txt', `${digest.digest('hex')}\n`);
