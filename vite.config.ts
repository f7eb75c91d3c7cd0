import { defineConfig } from 'vitest/config'
import { alias, entries } from './scripts/entries.js'

export default defineConfig({
  resolve: { alias },
  build: {
    target: 'es2022',
    minify: false,
    lib: { entry: entries, formats: ['es'] },
    // One output file a module lets an app's bundler leave out what it does not import.
    rolldownOptions: {
      external: ['idb', 'react'],
      output: { preserveModules: true, preserveModulesRoot: 'src' },
    },
  },
  test: {
    projects: [
      { extends: true, test: { name: 'fast', include: ['test/fast/**/*.test.ts'], testTimeout: 60_000 } },
      ...['browser', 'engines', 'package'].map((name, index) => ({
        extends: true as const,
        test: {
          name,
          include: [`test/${name}/**/*.test.ts`],
          testTimeout: 180_000,
          hookTimeout: 300_000,
          fileParallelism: false,
          sequence: { groupOrder: index + 1 },
        },
      })),
    ],
  },
})
