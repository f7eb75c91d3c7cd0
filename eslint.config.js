import js from '@eslint/js'
import { defineConfig } from 'eslint/config'
import globals from 'globals'
import tseslint from 'typescript-eslint'

/** Imports point one way: each layer names the folders it may not reach into. */
const layer = (folders, forbidden) => ({
  files: folders.map(folder => `src/${folder}/**`),
  rules: {
    'no-restricted-imports': ['error', { patterns: [{ regex: `^(\\.\\./)+(${forbidden.join('|')})/` }] }],
  },
})
const outer = ['http', 'storage', 'react', 'inspector']

export default defineConfig(
  { ignores: ['**/dist', '**/.cache'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: { ...globals.browser, ...globals.serviceworker, ...globals.node } } },
  {
    files: ['src/**'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      // An async function turns a bad argument into a rejection, with or without an await.
      '@typescript-eslint/require-await': 'off',
      // Errors from the browser and from users' callbacks are passed on as they are.
      '@typescript-eslint/prefer-promise-reject-errors': 'off',
    },
  },
  layer(outer, ['cache', 'disk', 'tabs']),
  layer(['cache'], outer),
  layer(['memory', 'disk', 'tabs', 'util'], [...outer, 'cache', 'disk', 'tabs']),
)
