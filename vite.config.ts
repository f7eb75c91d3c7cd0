import { defineConfig } from 'vitest/config'
import { alias } from './scripts/entries.js'

export default defineConfig({
  resolve: { alias },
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
